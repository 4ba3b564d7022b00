package netsim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/netsim"
)

func TestTraceCountsBytesNotPackets(t *testing.T) {
	w := newWire(t, netsim.LinkConfig{Trace: trace(t, "10\n20\n20\n50\n")})
	w.send(3, 496)  // cost 500 each, and share the first opportunity
	w.send(1, 1500) // takes its last 4 bytes and most of the second
	w.Run(30 * ms)
	w.send(1, 100) // the third opportunity went unused, and is gone
	w.Run(25 * ms)
	w.send(1, 2000) // spans two opportunities of the second round
	w.Run(time.Second)

	require.Equal(t, []time.Duration{10 * ms, 10 * ms, 10 * ms, 20 * ms, 50 * ms, 70 * ms}, w.times)
	require.Equal(t, 20*ms, w.passages[4].Wait)
}

func TestSaturatedTraceDeliversItsMeanCapacity(t *testing.T) {
	uneven := trace(t, "0\n0\n3\n7\n7\n7\n9\n10\n")
	require.InDelta(t, 8*1504*8/0.010, uneven.Rate(), 1e-3)
	w := newWire(t, netsim.LinkConfig{Trace: uneven})
	w.send(2000, 996)
	w.Run(time.Second)

	require.InEpsilon(t, uneven.Rate()/8, w.link.Capacity(), 0.005)
	require.InEpsilon(t, uneven.Rate()/8, 1000*len(w.numbers), 0.005)
}

func TestChangingTheDelayDoesNotRestartTheTrace(t *testing.T) {
	config := netsim.LinkConfig{Trace: trace(t, "100")}
	w := newWire(t, config)
	w.pace(1, 100, 60*ms)
	config.Delay = ms
	require.NoError(t, w.link.Set(config))
	w.Run(time.Second)
	require.Equal(t, []time.Duration{101 * ms}, w.times)
}

func TestTraceSkipsCommentsAndBlanks(t *testing.T) {
	require.Equal(t, trace(t, "1\n2\n"), trace(t, "# recorded on a train\r\n\r\n 1\t\r\n2 # tunnel"))
}

func TestFaultyTraceNamesTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "line 1: the trace is empty",
		"0\n0\n\n":                          "line 2: the last time is 0",
		"5\n4":                              "line 2: the time 4 comes after 5",
		"-1":                                "line 1: the time -1 is negative",
		"1\n\n2.5":                          `line 3: "2.5" is not a time`,
		"99999999999999999999":              "line 1: the time 99999999999999999999 is over 30 days",
		"1\n" + strings.Repeat("1", 70_000): "line 2: the line is too long",
	} {
		_, err := netsim.ParseTrace(strings.NewReader(text))
		var fault *netsim.TraceError
		require.ErrorAs(t, err, &fault)
		require.ErrorContains(t, err, want)
	}
}

func FuzzTrace(f *testing.F) {
	for _, seed := range []string{"1", "0\n0\n7\n7", "# c\r\n 3 \r\n", "5\n4", "2592000000"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := netsim.ParseTrace(strings.NewReader(text))
		if err != nil {
			var fault *netsim.TraceError
			require.ErrorAs(t, err, &fault)
			return
		}
		// Each round holds at least one opportunity.
		w := newWire(t, netsim.LinkConfig{Trace: parsed})
		w.send(3, 1500)
		w.Run(3 * parsed.Length())
		require.Equal(t, []int{0, 1, 2}, w.numbers)
	})
}
