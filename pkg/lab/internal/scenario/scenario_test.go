package scenario

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	ms = time.Millisecond
	s  = time.Second
)

// load reads text as the file test.yaml, beside the trace "steady".
func load(t *testing.T, text string, flags ...Flag) (*Scenario, error) {
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "steady"), []byte("1\n"), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(folder, "test.yaml"), []byte(text), 0o600))
	return new(Loader).Load(filepath.Join(folder, "test.yaml"), flags)
}

func mustLoad(t *testing.T, text string, flags ...Flag) *Scenario {
	loaded, err := load(t, text, flags...)
	require.NoError(t, err)
	return loaded
}

func rates(phases []Phase) map[time.Duration]float64 {
	at := map[time.Duration]float64{}
	for _, p := range phases {
		at[p.At] = p.Rate() / 1e6
	}
	return at
}

func TestVersion1KeepsItsMeaning(t *testing.T) {
	got, err := new(Loader).Load("testdata/version1.yaml", nil)
	require.NoError(t, err)

	slow := netsim.LinkConfig{
		Rate: 8e6, Delay: 10 * ms, Queue: 150_000, CoDel: true,
		Loss: 0.01, Burst: 2, Jitter: 2 * ms, Reorder: 0.03, Duplicate: 0.005, MTU: 1400,
	}
	down, fast := slow, slow
	down.Down = true
	fast.Rate = 16e6
	fast.Delay = 20 * ms
	forward := []Phase{{0, slow}, {2 * s, down}, {3 * s, slow}, {5 * s, fast}, {10 * s, slow}, {12 * s, down}, {13 * s, slow}, {15 * s, fast}}
	require.Equal(t, forward, got.Forward)
	require.Len(t, got.Reverse, len(forward))
	for i, p := range forward {
		p.Config.Rate = 0
		p.Config.Trace = got.Reverse[0].Config.Trace
		p.Config.Queue = 30_000
		p.Config.Loss = 0
		require.Equal(t, p, got.Reverse[i])
	}
	require.InDelta(t, 12.032e6, got.Reverse[0].Rate(), 1)

	player := Flow{
		Name: "player 1", ExtraDelay: 15 * ms, Active: Spans{{s, 4 * s}, {6 * s, 18 * s}}, Where: "testdata/version1.yaml:27",
		Workload: Workload{Streams: []Stream{
			{Name: "stream 1", Size: 200, Hz: 30, Mode: wire.Unreliable, Channel: 1, High: true, TTL: 100 * ms},
			{Name: "stream 2", Size: 1000, Hz: 10, Mode: wire.Passive},
			{Name: "stream 3", Size: 4096, Channel: 2},
		}},
	}
	second := player
	second.Name = "player 2"
	require.Equal(t, []Flow{player, second, {
		Name: "flow 3", Reverse: true, Active: Spans{{0, 20 * s}}, Where: "testdata/version1.yaml:38",
		Workload: Workload{"mixed", []Stream{{Name: "game", Size: 100, Hz: 60, High: true}, {Name: "bulk", Size: 16384, Channel: 1}}},
	}, {
		Name: "web", Stack: "binary:good=60", ShownStack: "binary:good=60", Active: Spans{{0, 20 * s}}, Where: "testdata/version1.yaml:39",
		Workload: Workload{Streams: []Stream{{Name: "stream 1", Size: 4000, Transfer: 40_000, Idle: 3 * s}}},
	}}, got.Flows)

	require.Equal(t, "8 Mbit/s to 16 Mbit/s, 10 ms to 20 ms one way, 100 ms queue, CoDel, 1% loss, bursts of 2, 2 ms jitter, "+
		"3% reordered, 0.5% duplicated, MTU 1400 B, blackout (back: a trace of 12 Mbit/s, 19.9 ms queue, no loss)", got.DescribeLink())
	require.Contains(t, got.DescribeTraffic(), "going back; 40 kB transfers about 3 s apart on binary:good=60, for 20 s")
}

func TestAQMReplacesTheOneBefore(t *testing.T) {
	got := mustLoad(t, "version: 1\nlink: {aqm: dualpi2, changes: [{at: 1s, aqm: codel}, {at: 2s, aqm: droptail}]}\nreverse: {aqm: dualpi2}")
	for i, want := range [][2]bool{{true, false}, {false, true}, {false, false}} {
		require.Equal(t, want, [2]bool{got.Forward[i].Config.DualPI2, got.Forward[i].Config.CoDel})
	}
	require.Contains(t, got.DescribeLink(), "CoDel and DualPI2 (back: DualPI2)")
}

func TestBuiltinsLoadUnderTheirOwnNames(t *testing.T) {
	require.Len(t, Names(), 23)
	for _, name := range Names() {
		got, err := new(Loader).Load(strings.ToUpper(name), nil)
		require.NoError(t, err)
		require.Equal(t, name, got.Name)
		require.NotEmpty(t, got.Summary)
		require.True(t, got.Open() && got.Shaped)
		if strings.HasPrefix(name, "rfc8867") {
			for _, p := range slices.Concat(got.Forward, got.Reverse) {
				require.True(t, p.Config.Jitter == 30*ms && p.Config.GaussianJitter, "%s: section 4.2", name)
			}
		}
	}
	got, err := new(Loader).Load("rfc8867-5.3", nil)
	require.NoError(t, err)
	require.Equal(t, map[time.Duration]float64{0: 2, 20 * s: 1, 40 * s: 0.5, 60 * s: 2}, rates(got.Forward))
	require.Equal(t, map[time.Duration]float64{0: 2, 35 * s: 0.8, 70 * s: 2}, rates(got.Reverse))
}

func TestDefaultLink(t *testing.T) {
	got, err := new(Loader).FromFlags(nil)
	require.NoError(t, err)
	want := []Phase{{0, netsim.LinkConfig{Rate: 20e6, Delay: 25 * ms, Queue: 250_000}}}
	require.Equal(t, want, got.Forward)
	require.Equal(t, want, got.Reverse)
	require.Equal(t, "bulk (reliable 16 KiB messages at full speed), for 30 s", got.DescribeTraffic())
	require.False(t, got.Shaped)
}

func TestFlagsOverrideAFileInAnyOrder(t *testing.T) {
	got := mustLoad(t, `{version: 1, link: {trace: steady, loss: 9%, changes: [{at: 9s, rate: 1mbit}]}, reverse: {loss: 8%},
		flows: [{workload: mixed}, {stack: binary, workload: bulk}]}`,
		Flag{"reverse-loss", "2%"}, Flag{"loss", "1%"}, Flag{"rate", "8mbit"}, Flag{"workload", "GAME"}, Flag{"duration", "5s"})

	want := netsim.LinkConfig{Rate: 8e6, Delay: 25 * ms, Queue: 100_000, Loss: 0.01}
	require.Equal(t, []Phase{{0, want}}, got.Forward)
	want.Loss = 0.02
	require.Equal(t, []Phase{{0, want}}, got.Reverse)
	require.Equal(t, []string{"game", "bulk"}, []string{got.Flows[0].Workload.Name, got.Flows[1].Workload.Name})
	require.Equal(t, Spans{{0, 5 * s}}, got.Flows[0].Active)
}

func TestTraceIsForwardOnlyAndSizesTheQueue(t *testing.T) {
	fromFlags, err := new(Loader).FromFlags([]Flag{{"trace", "testdata/steady.trace"}, {"rate", "3mbit"}})
	require.NoError(t, err)
	for _, got := range []*Scenario{fromFlags, mustLoad(t, "version: 1\nlink: {trace: steady, rate: 3mbit}")} {
		require.Equal(t, 150_400, got.Forward[0].Config.Queue)
		require.Equal(t, map[time.Duration]float64{0: 3}, rates(got.Reverse))
		require.Len(t, got.Traces, 1)
	}
}

func TestReverseStartsAsForwardUntilItsOwnChange(t *testing.T) {
	got := mustLoad(t, "version: 1\nlink: {rate: 3mbit, changes: [{at: 1s, rate: 9mbit}]}\nreverse: {changes: [{at: 2s, rate: 1mbit}]}")
	require.Equal(t, map[time.Duration]float64{0: 3, 2 * s: 1}, rates(got.Reverse))
}

func TestLinkPlaysItsPhases(t *testing.T) {
	got := mustLoad(t, "version: 1\nduration: 4s\nlink: {rate: 8mbit, changes: [{at: 1s, rate: 16mbit}, {at: 3s, blackout: 1s}]}")
	network := netsim.New(1)
	link, err := NewLink(network, got.Forward)
	require.NoError(t, err)
	network.Run(4 * s)
	require.InDelta(t, 5e6, link.Capacity(), 1e-3)
	require.False(t, link.Config().Down, "a blackout that ends with the run must spare the drain")
}

func TestFileMeansTheSameHoweverItIsSaved(t *testing.T) {
	const clean = "version: 1\n# café\nworkload: game\nlink:\n  rate: 5mbit\n  trace: steady\nflows:\n  - extra-delay: 5ms\n"
	encode := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(clean)
		require.NoError(t, err)
		return text
	}
	meaning := func(text string) []string {
		got := mustLoad(t, text)
		return []string{got.DescribeLink(), got.DescribeTraffic(), got.Flows[0].ExtraDelay.String()}
	}
	for name, text := range map[string]string{
		"byte-order mark": "\ufeff" + clean,
		"UTF-16LE":        encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":        encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"unmarked UTF-16": encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32LE":        encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"UTF-32BE":        encode(utf32.UTF32(utf32.BigEndian, utf32.UseBOM)),
		"Windows-1252":    encode(charmap.Windows1252),
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"blanks":          strings.ReplaceAll(clean, "\n", "  \n\n"),
		"stray tabs":      strings.ReplaceAll(clean, "\n", "\t\n\t\n"),
		"no-break spaces": strings.ReplaceAll(clean, " ", "\u00a0"),
		"upper case":      strings.ReplaceAll(strings.ToUpper(clean), "STEADY", "steady"),
		"markers":         "---\n" + clean + "---\n",
		"aliases":         "version: 1\nworkload: game\nlink: {<<: [&a {rate: 5mbit}, *a], <<: {rate: 1mbit}, trace: steady}\nflows: [extra_delay: 5ms]",
		"JSON":            "{\n\t\"version\": 1, \"workload\": \"game\",\n\t\"link\": {\"rate\": \"5 Mbps\", \"trace\": \"steady\"}, \"flows\": [{\"extra-delay\": \"5ms\"}]}",
	} {
		require.Equal(t, meaning(clean), meaning(text), name)
	}
}

func TestJSONWithCommentsAndEscapes(t *testing.T) {
	got := mustLoad(t, "// exported\n"+`{"version": 1, "name": "\ud83d\udce1 a\/b \\ud83d\\udce1"}`)
	require.Equal(t, `📡 a/b \ud83d\udce1`, got.Name)
}

func TestSpans(t *testing.T) {
	spans := Spans{{0, 10}}.without([]Span{{6, 8}, {2, 4}, {3, 5}})
	require.Equal(t, Spans{{0, 2}, {5, 6}, {8, 10}}, spans)
	require.True(t, spans.Has(5) && !spans.Has(6))
	next, ok := spans.From(6)
	require.True(t, next == 8 && ok)
	_, ok = spans.From(10)
	require.False(t, ok)
}
