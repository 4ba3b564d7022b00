package netsim_test

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/netsim"
)

func delayTrace(t *testing.T, text string) *netsim.DelayTrace {
	parsed, err := netsim.ParseDelayTrace(strings.NewReader(text))
	require.NoError(t, err)
	return parsed
}

func requireFaults[T netsim.Trace | netsim.DelayTrace](t *testing.T, parse func(io.Reader) (*T, error), faults map[string]string) {
	for text, want := range faults {
		_, err := parse(strings.NewReader(text))
		require.ErrorAs(t, err, new(*netsim.TraceError), text)
		require.ErrorContains(t, err, want)
	}
}

// 12.032 Mbit/s is one opportunity in each millisecond.
func TestTraceOfRatesIsTheMahimahiTraceThatItStandsFor(t *testing.T) {
	run := func(text string) (times []time.Duration, capacities []float64) {
		w := newWire(t, netsim.LinkConfig{Trace: trace(t, text)})
		for i := range 200 {
			w.pace(i%3, 300+i*5, ms/2)
			capacities = append(capacities, w.link.Capacity())
		}
		return w.times, capacities
	}
	wantTimes, wantCapacities := run("1\n2\n3\n10\n12\n")
	times, capacities := run("0 99\n0.003 12.032\n0.008 0\n0.012 6.016\n")
	require.NotEmpty(t, times)
	require.Equal(t, wantTimes, times)
	require.Equal(t, wantCapacities, capacities)
}

func TestTraceOfRatesCarriesFractionsOfAChanceOver(t *testing.T) {
	var text strings.Builder
	for i := range 1001 {
		fmt.Fprintln(&text, float64(i)/100, 0.5) // 0.42 of an opportunity each
	}
	require.InEpsilon(t, 0.5e6, trace(t, text.String()).Rate(), 0.002)
}

func TestLongFastTraceOfRatesTakesLittleMemory(t *testing.T) {
	month := trace(t, "0 0\n2592000 100000") // 2e13 opportunities
	w := newWire(t, netsim.LinkConfig{Trace: month})
	w.Run(45 * 24 * time.Hour)
	w.pace(1, 1500, time.Microsecond)
	require.Len(t, w.numbers, 1)
	require.InEpsilon(t, 100e9/8*45*24*3600, w.link.Capacity(), 1e-9)
}

func TestTracesAreReadHoweverTheyWereSaved(t *testing.T) {
	for _, text := range []string{
		"# s\tMbit/s\r\n0.0\t4\r\n\r\n0.5\t2.5 # a tunnel\r\n2\t10\r\n",
		"0,4\n0.5,2.5\n2,10",
		"0 , 4\n0.5, 2.5\n2 ,10",
		";;\n0;4;\n0.5; 2.5;\n;;\n2;10;",
		`"0","4"` + "\n" + `"5e-1","2.5"` + "\n" + `"2","1E1"`,
		"1700000000 4\n1700000000.5 2.5\n1700000000.5 7\n1700000002 10",
	} {
		require.Equal(t, trace(t, "0 4\n0.5 2.5\n2 10"), trace(t, text), text)
	}
	require.Equal(t, delayTrace(t, "12\n9.5"), delayTrace(t, "# ms\r\n\"12\",\r\n\r\n 9.50 # a handover"))
	require.Equal(t, trace(t, "1\n2"), trace(t, "1\n#N/A\n2"))
}

func TestFaultyTraceOfRatesNamesTheLine(t *testing.T) {
	requireFaults(t, netsim.ParseTrace, map[string]string{
		"time,mbps\n0,1":      `line 1: "time,mbps" is not a time: a line holds one whole number of milliseconds, or seconds and Mbit/s; put # before`,
		"0 1\n1 2\n3":         `line 3: "3" has one column`,
		"1\n2\n3 4":           `line 3: "3 4" is not a time: the lines before it`,
		"0 1\n1 2 3":          `line 2: "1 2 3" has 3 columns`,
		"0 1\n1 NaN":          `line 2: "1 NaN" is not two numbers`,
		"0,0\t4,25":           "write a point for decimals",
		"-1 1\n0 1":           "line 1: the time -1 is negative",
		"0 1\n1 -2":           "line 2: the rate -2 is not from 0 to 100000",
		"0 1\n1 4000000":      "line 2: the rate 4000000 is not from 0 to 100000: rates are in Mbit/s",
		"0 1\n2 1\n1.5 1":     "line 3: the time 1.5 comes after 2",
		"0 1\n1e300 1":        "line 2: the time 1e+300 is over 30 days",
		"5 1":                 "line 1: the trace has no length",
		",":                   "line 1: the trace has no length",
		"0 5\n1 0":            "line 2: the trace carries nothing",
		"0 1\n0.02 1":         "line 2: the trace carries only 2500 bytes",
		"1,000\n2,500":        "line 2: each line could be milliseconds with a comma between thousands, or seconds and Mbit/s",
		"#REF! 1\n1 1\n2 1\n": "line 1: #REF! is a spreadsheet's error",
	})
}

func TestDelayTraceStartsWhenSetRepeatsAndKeepsOrder(t *testing.T) {
	config := netsim.LinkConfig{DelayTrace: delayTrace(t, "5\n30\n2.5\n")}
	require.Equal(t, 12500*time.Microsecond, config.DelayTrace.Mean())
	w := newWire(t, netsim.LinkConfig{})
	w.Run(1007 * ms)
	var delays []float64
	for i := range 12 {
		require.NoError(t, w.link.Set(config))
		w.pace(1, 100, 5*ms)
		delays = append(delays, w.passages[i].Delay.Seconds()*1000)
	}
	require.InDeltaSlice(t, []float64{5, 5, 30, 30, 25, 20, 15, 10, 30, 30, 25, 20}, delays, 1e-9)

	config.Delay = ms
	require.ErrorContains(t, config.Validate(), "a delay or a delay trace, not both")
	require.ErrorContains(t, netsim.LinkConfig{DelayTrace: &netsim.DelayTrace{}}.Validate(), "ParseDelayTrace")
}

func TestFaultyDelayTraceNamesTheLine(t *testing.T) {
	const climb = "100\n200\n300\n400\n500\n600\n700\n800\n900\n1000\n"
	requireFaults(t, netsim.ParseDelayTrace, map[string]string{
		"# nothing":       "line 1: the trace is empty",
		"12\n12ms":        `line 2: "12ms" is not a number`,
		"12\n12,5":        "write a point for decimals",
		"0.0 4.2":         `line 1: "0.0 4.2" is not one delay`,
		"12\n-1":          "line 2: the delay -1 is negative",
		"12\n60001":       "line 2: the delay 60001 is over a minute",
		"12\n#N/A\n12":    "line 2: #N/A is a spreadsheet's error",
		climb:             "line 10: the numbers up to here never fall, so they could be the times of a Mahimahi trace",
		climb + "60001\n": "line 11: the numbers up to here never fall",
	})
	for _, delays := range []string{climb + "1000.0", climb + "999", "20\n20\n2000"} {
		require.Greater(t, delayTrace(t, delays).Mean(), 500*ms)
	}
}

func FuzzTraceOfRatesOrDelays(f *testing.F) {
	for _, seed := range []string{"0 1\n1 2.5\n2 0", "0,0\n1e-9,1e5\n1,1", "12\n9.5", `"1";"2";`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var config netsim.LinkConfig
		wait := time.Minute
		var err error
		config.DelayTrace, err = netsim.ParseDelayTrace(strings.NewReader(text))
		if err != nil {
			require.ErrorAs(t, err, new(*netsim.TraceError))
		}
		config.Trace, err = netsim.ParseTrace(strings.NewReader(text))
		if err == nil {
			wait += 3 * config.Trace.Length()
		}
		w := newWire(t, config)
		w.send(3, 1500)
		w.Run(wait)
		require.Equal(t, []int{0, 1, 2}, w.numbers)
	})
}
