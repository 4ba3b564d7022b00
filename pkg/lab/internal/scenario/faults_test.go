package scenario

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/netsim"
)

func TestFaultNamesFileLineAndRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"link:\n  rte: 5mbit":                                   `:3: unknown key "rte" in link; its keys are rate, trace, delay`,
		"link:\n  rate: 5":                                      `:3: rate: "5" has no unit; write a rate such as 20mbit`,
		"link:\n  rate: 0mbit":                                  `:3: rate: "0mbit" is out of range; write from 1 kbit/s to 100 Gbit/s`,
		"link:\n  loss: 0.5":                                    `:3: loss: "0.5" has no unit; write a percentage`,
		"link:\n  loss:":                                        ":3: loss has no value",
		"link:\n  loss: 1%\n  LOSS: 2%":                         ":4: loss is set twice, here and on line 3",
		"link:\n  loss: 90%\n  burst: 2":                        ":4: a loss of 90% cannot come in bursts of 2: the burst must be at least 9",
		"link:\n  burst: 2%":                                    `:3: burst: "2%" is not a burst's length; write a number of frames such as 3, or a time`,
		"link:\n  burst: 20us":                                  `:3: burst: "20us" is out of range; write from 1 ms to 60 s`,
		"flows: [tick: 30]":                                     `:2: tick: "30" is not a tick from 0.1 ms to 1 s; write one such as 30Hz`,
		"flows: [tick: 0Hz]":                                    `:2: tick: "0Hz" is not a tick`,
		"flows: [tick: 100ms..5ms]":                             "is the wrong way round; write 5ms..100ms",
		"flows: [tick: 60Hz..10Hz]":                             "is the wrong way round; write 10Hz..60Hz",
		"flows: [clock: 2s]":                                    `:2: clock: "2s" is out of range`,
		"link: {changes: [{at: 1s, move: house}]}":              `:2: move: "house" is unknown; write port or address`,
		"reverse: {changes: [{at: 1s, move: port}]}":            ":2: a move changes both directions; put it in the changes of link",
		"link: {repeat: 9ms, changes: [{at: 1ms, move: port}]}": ":2: the client would move over 1000 times",
		"link:\n  burst: 2":                                     ":3: a burst length needs a loss rate",
		"link:\n  queue: 100":                                   `:3: queue: "100" has no unit; write a time such as 100ms, or a size`,
		"link:\n  queue: 9 parcels":                             `:3: queue: "9 parcels" is not a queue's limit`,
		"link:\n  queue: 1h":                                    ":3: a queue of 3600 s at 20 Mbit/s is over",
		"link:\n  aqm: red":                                     `:3: aqm: "red" is unknown; write droptail, codel, fq_codel or dualpi2`,
		"link:\n  delay: [1ms]":                                 ":3: delay must be a single value",
		"link:\n\tdelay: 1ms":                                   "indent with spaces, not tabs",
		"link:\n  delay: 1ms\n rate: 1":                         ": not valid YAML",
		"link:\n  trace: missing":                               ":3: trace: cannot read ",
		"link:\n  trace: test.yaml":                             `test.yaml:1: "version: 1" is not a time`,
		"link:\n  repeat: 5s":                                   `:3: changes is missing`,
		"link: fast":                                            `:2: link must be lines of "key: value"`,
		"duration: 25h":                                         `:2: duration: "25h" is out of range; write from 100 ms to 24 h`,
		"name: caf\xe9":                                         ":2: name has bytes that are not UTF-8",
		`name: "\e[2J"`:                                         "printable characters",
		"---\nname: second":                                     ":2: a second document starts here",
		"workload: voice":                                       `:2: workload: "voice" is unknown; write bulk, game, mixed, snapshots or video`,
		"workload: {size: 99, deadline: 1s}":                    ":2: only a stream with a rate falls due",
		"workload: [&a {name: a, size: 99}, *a]":                `:2: two streams are named "a"`,
		"workload: []":                                          ":2: the workload is empty",
		"workload: {rate: 60Hz}":                                ":2: size is missing",
		"workload: {size: 8}":                                   `:2: size: "8" is out of range; write from 16 B to 1 MiB`,
		"workload: {size: 99, rate: 60}":                        `:2: rate: "60" is not a stream's rate; write 60Hz`,
		"workload: {size: 99, ttl: 1s}":                         ":2: a reliable message never expires",
		"workload: {size: 99, idle: 1s}":                        ":2: transfer is missing",
		"flows: {count: 2}":                                     ":2: flows must be a list",
		"flows: []":                                             ":2: no flow to compare goes forward",
		"flows:\n- direction: reverse":                          ":3: no flow to compare goes forward",
		"flows:\n- start: 30s":                                  `:3: start: "30s" is never reached; write less than the duration, 30 s`,
		"flows:\n- {start: 5s, stop: 5s}":                       `:3: stop: "5s" is out of range`,
		"flows:\n- count: 1.5":                                  `:3: count: "1.5" will not do; write a whole number from 1 to 256`,

		"flows:\n- count: 200\n- count: 200":                                ":4: this makes over 256 flows",
		"flows:\n- pauses: [{at: 0s, for: 1h}]":                             ":3: the flow is paused for the whole run",
		"flows:\n- {stop: 2s, pauses: [{at: 3s, for: 1s}]}":                 ":3: the flow is not running during this pause",
		"workload: {size: 16, rate: 1gbit}":                                 "100000 messages a second",
		"workload: {size: 99, rate: 1Hz, transfer: 1kB, idle: 1s}":          ":2: a transfer goes as fast as it can",
		"workload:\n- {size: 99}\n- {size: 99, priority: high}":             ":4: channel 0 has two priorities",
		"link:\n  changes:\n  - rate: 1mbit":                                ":4: at is missing",
		"link:\n  changes:\n  - at: 1s":                                     ":4: the change changes nothing",
		"link:\n  changes:\n  - {at: 40s, loss: 1%}":                        `:4: at: "40s" is never reached`,
		"link:\n  loss: 1%\n  changes:\n  - {at: 0s, loss: 2%}":             ":5: loss is already set for this time",
		"link:\n  changes: [{at: 1s, rate: 1mbit, trace: steady}]":          ":3: the change has both a rate and a trace",
		"link:\n  repeat: 2s\n  changes: [{at: 1s, blackout: 2s}]":          ":4: the blackout outlasts the time to repeat",
		"reverse: {rate: 1mbit, trace: steady}":                             ":2: reverse has both a rate and a trace",
		"link: {rate: 1mbit, trace: steady}\nreverse: {rate: 2mbit}":        ":2: the rate has no effect",
		"duration: 9h\nlink: {repeat: 2ms, changes: [{at: 1ms, loss: 1%}]}": ":3: the link would change over 200000 times",

		"link: {repeat: 9s, changes: [{at: 1s, loss: 1%}]}\nreverse: {changes: [{at: 2s, delay: 1s}]}": ":3: reverse has changes of its own",
	} {
		_, err := load(t, "version: 1\n"+text)
		require.ErrorContains(t, err, want, text)
		require.ErrorContains(t, err, "test.yaml:", text)
	}
	for text, want := range map[string]string{
		"# nothing":             "test.yaml:1: the file is empty",
		"name: x":               `test.yaml:1: version is missing; add "version: 1"`,
		"future: 1\nversion: 2": `test.yaml:2: version "2" is unknown`,
	} {
		_, err := load(t, text)
		require.ErrorContains(t, err, want, text)
	}
}

func TestFaultyFlagIsNamed(t *testing.T) {
	for want, flags := range map[string][]Flag{
		`--reverse-loss: "5" has no unit`:       {{"reverse-loss", "5"}},
		"--burst: a burst length needs a loss":  {{"burst", "3"}},
		"--trace: name a Mahimahi trace file":   {{"trace", " "}},
		"--reverse-rate and --reverse-trace":    {{"reverse-rate", "1mbit"}, {"reverse-trace", "x"}},
		"--rate has no effect":                  {{"rate", "1mbit"}, {"trace", "x"}, {"reverse-trace", "x"}},
		"starts at 40 s, so the duration must ": {{"duration", "30s"}},
	} {
		_, err := new(Loader).Load("rfc8867-5.4", flags)
		require.ErrorContains(t, err, want)
	}
}

func TestOversizedInputIsRefused(t *testing.T) {
	laughs := "version: 1\nl0: &l0 [a, a, a, a, a, a, a, a]\n"
	for i := 1; i < 12; i++ {
		laughs += fmt.Sprintf("l%d: &l%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*l%d, ", i-1), 9))
	}
	for _, text := range []string{laughs, "version: 1\nflows: &self [*self]"} {
		_, err := load(t, text)
		require.ErrorContains(t, err, "with its aliases expanded")
	}
	_, err := load(t, "version: 1\nflows: ["+strings.Repeat("{},", MaxFlows+1)+"]")
	require.ErrorContains(t, err, "write at most 256")
	_, err = load(t, strings.Repeat("#", maxFileSize+1))
	require.ErrorContains(t, err, "a scenario file may have 1 MiB")

	huge := filepath.Join(t.TempDir(), "huge")
	require.NoError(t, os.WriteFile(huge, nil, 0o600))
	require.NoError(t, os.Truncate(huge, maxTraceBytes+1))
	_, err = new(Loader).FromFlags([]Flag{{"trace", huge}})
	require.ErrorContains(t, err, "may have 64 MiB in all")
}

func TestMissingScenarioListsTheBuiltins(t *testing.T) {
	_, err := new(Loader).Load("wlan", nil)
	require.ErrorContains(t, err, `no file or built-in scenario is named "wlan"; the built-in ones are broadband,`)
	_, err = new(Loader).Load(t.TempDir(), nil)
	require.ErrorContains(t, err, "cannot read")
}

// A file is refused with its line, or else gives something that can run.
func FuzzScenario(f *testing.F) {
	for _, name := range Names() {
		text, _ := Builtin(name)
		f.Add([]byte(text))
	}
	everything, err := os.ReadFile("testdata/version1.yaml")
	require.NoError(f, err)
	f.Add(everything)

	f.Fuzz(func(t *testing.T, data []byte) {
		d := newDraft("fuzz")
		d.traces.read = func(path string, _ int) ([]byte, error) {
			if path != "steady.trace" {
				return nil, fs.ErrNotExist
			}
			return []byte("1\n"), nil
		}
		var got *Scenario
		err := d.readYAML("fuzz.yaml", decodeText(data))
		if err == nil {
			got, err = d.finish(nil)
		}
		if err != nil {
			require.Regexp(t, `^(fuzz\.yaml:\d+|the default queue): `, err.Error())
			return
		}
		for _, phases := range [][]Phase{got.Forward, got.Reverse} {
			_, err := NewLink(netsim.New(1), phases)
			require.NoError(t, err)
			require.GreaterOrEqual(t, phases[0].Config.Queue, minQueue)
		}
		for _, flow := range got.Flows {
			require.LessOrEqual(t, flow.Active[len(flow.Active)-1].To, got.Duration)
			require.NotEmpty(t, flow.Workload.Streams)
		}
		require.NotContains(t, got.DescribeLink(), "NaN")
	})
}
