package result

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
)

const ms = time.Millisecond

// flow delivers payload bytes in each of two steps of half a second.
func flow(name string, row int, payload int64, delay time.Duration) *record.Flow {
	f := &record.Flow{Name: name, Stack: "aimd", Row: row, Competes: true, Offers: []record.Offer{{Name: "bulk", Messages: 10}}}
	f.Streams = []record.StreamArrivals{{Messages: 9, RunPayload: 2 * payload}}
	f.Messages = 9
	f.Payload = 2 * payload
	f.Overlap = payload
	f.Wire = 3 * payload
	f.Frames = 30
	f.StepPayload = []int64{payload, payload}
	f.StepCarried = []int64{payload, 2 * payload}
	f.StepDelay = make([]record.Mean, 2)
	f.Steps = make([]record.ControlStep, 2)
	f.StepDelay[1].Add(25, 1)
	f.Steps[1].Window.Add(12_000, 1)
	f.Steps[1].State = "probing"
	f.Delay.Add(delay)
	f.Dropped = 3
	f.Carried = 3 * payload
	f.Wait.Add(delay - 25*ms)
	f.RTT.Add(2 * delay)
	f.Transit.Add(time.Second)
	return f
}

func run(flows ...*record.Flow) *record.Run {
	return &record.Run{
		Timeline: record.Timeline{Duration: time.Second, Step: 500 * ms},
		Forward:  record.Capacity{Steps: []float64{500_000, 500_000}}, Reverse: record.Capacity{Steps: []float64{250_000, 250_000}}, Flows: flows,
	}
}

func example(t *testing.T) *Comparison {
	link, err := new(scenario.Loader).FromFlags([]scenario.Flag{{Name: "duration", Value: "1s"}, {Name: "rate", Value: "8mbit"}})
	require.NoError(t, err)
	alone, shared := &Row{Stack: "aimd", Plugins: []string{"aimd"}}, &Row{Stack: "binary:good=60", Plugins: []string{"binary:good=60"}}
	for i := range int64(2) {
		alone.Samples = append(alone.Samples, Measure(run(flow("flow 1", 0, 300_000+1000*i, 30*ms)), 0, i == 0))
		failed := flow("web", record.Background, 25_000, 50*ms)
		failed.Failure = "timed out"
		shared.Samples = append(shared.Samples, Measure(run(flow("flow 1", 0, 75_000, 40*ms), failed), 0, i == 0))
	}
	return &Comparison{
		Command: "porous compare aimd binary:good=60 --runs 2", Build: "v1.0.0", Mode: Simulated, Seed: 1, Runs: 2,
		Sections: []*Section{{Scenario: link, Command: "porous compare aimd binary:good=60 --runs 2", Rows: []*Row{alone, shared}}},
	}
}

func written(t *testing.T, write func(io.Writer, *Comparison) error, c *Comparison) string {
	var out bytes.Buffer
	require.NoError(t, write(&out, c))
	return out.String()
}

func TestFiguresPoolAStacksForwardFlows(t *testing.T) {
	back := flow("back", 0, 100_000, time.Second)
	back.Reverse = true
	back.Competes = false
	marked := flow("b", 0, 100_000, 30*ms)
	marked.Marked = 1
	got := Measure(run(flow("a", 0, 100_000, 30*ms), marked, back, flow("rival", 1, 50_000, 90*ms)), 0, true)

	nan := math.NaN()
	want := Figures{
		Capacity: 8, Goodput: 3.2, Utilization: 0.6, DelayP50: 30, DelayP95: 30, QueueP95: 5, Loss: 0.75, RTTP50: 60, RTTP95: 60,
		LatencyMean: nan, LatencyP50: nan, LatencyP99: nan, Delivered: 0.9, WireRatio: 1.5, FrameRate: 60, Fairness: 25.0 / 27,
		OnTime: nan, StallMax: nan, Marked: 0.125, CompletionP50: nan, CompletionP99: nan,
	}
	require.InDeltaSlice(t, want[:], got.Figures[:], 1e-9)
	require.Len(t, got.Flows, 3, "the rival has a row of its own")
	require.InDelta(t, 0.6, got.Flows[2].Figures[Utilization], 1e-9, "the reverse link has its own capacity")
	require.Equal(t, []float64{3.2, 6.4}, got.Detail.Total.Throughput)
}

func TestVersion1JSONKeepsItsForm(t *testing.T) {
	golden, err := os.ReadFile("testdata/version1.json")
	require.NoError(t, err)
	requireHolds(t, golden, []byte(written(t, WriteJSON, example(t))), "")
}

// requireHolds checks that got has all that want has. Its objects may have more keys.
func requireHolds(t *testing.T, want, got json.RawMessage, path string) {
	var (
		wantObject, gotObject map[string]json.RawMessage
		wantList, gotList     []json.RawMessage
	)
	switch want[0] {
	case '{':
		require.NoError(t, cmp.Or(json.Unmarshal(want, &wantObject), json.Unmarshal(got, &gotObject)), path)
		for key, value := range wantObject {
			requireHolds(t, value, gotObject[key], path+"."+key)
		}
	case '[':
		require.NoError(t, cmp.Or(json.Unmarshal(want, &wantList), json.Unmarshal(got, &gotList)), path)
		require.Len(t, gotList, len(wantList), path)
		for i, item := range wantList {
			requireHolds(t, item, gotList[i], path)
		}
	default:
		require.JSONEq(t, string(want), string(got), path)
	}
}

func TestOlderServerGivesAFlowsTotalsAndNoStreams(t *testing.T) {
	f := flow("a", 0, 100_000, 30*ms)
	f.Streams = nil
	got := Measure(run(f), 0, false)
	require.Equal(t, 0.9, got.Figures[Delivered])
	require.True(t, math.IsNaN(got.Streams[0].Figures[Delivered]))
}

func TestTable(t *testing.T) {
	table, _, _ := strings.Cut(written(t, WriteTable, example(t)), "  goodput        payload")
	require.Equal(t, `custom
  link:    8 Mbit/s, 25 ms one way, 100 ms queue
  traffic: bulk (reliable 16 KiB messages at full speed), for 1 s

                       goodput  link used   delay      delay   queue  delivered        wire
  stack                 Mbit/s          %  p50 ms     p95 ms  p95 ms          %       ratio      fairness
  aimd              4.81 ±0.10       90.1    30.0  30.0 ±0.0     5.0       90.0  1.50 ±0.00             -
  binary:good=60    1.20 ±0.00       22.5    40.0  40.0 ±0.0    15.0       90.0  1.50 ±0.00  0.800 ±0.000
    flow 1          1.20 ±0.00       22.5    40.0  40.0 ±0.0    15.0       90.0  1.50 ±0.00             -
    web (aimd)    0.400 ±0.000        7.5    50.0  50.0 ±0.0    25.0       90.0  1.50 ±0.00             -

  Goodput: aimd did better, with 4.81 Mbit/s, 4 times as much as binary:good=60.
  Delay p95: aimd did better, with 30.0 ms, 25% less than binary:good=60.
  Delivered: aimd and binary:good=60 are within 1% of each other, at 90.0%.
  Wire ratio: aimd and binary:good=60 are within 1% of each other, at 1.50.
  Warning: binary:good=60, seed 1, web: timed out.
  Warning: binary:good=60, seed 2, web: timed out.

Simulated, 2 times, with seeds 1 to 2 for every stack. ± is the 95% interval of the mean.
`, table)
}

func TestNamesStayTextInCSV(t *testing.T) {
	c := example(t)
	c.Sections[0].Scenario.Name = `=HYPERLINK("x"),y`
	for _, write := range []func(io.Writer, *Comparison) error{WriteCSV, WriteSeriesCSV} {
		lines, err := csv.NewReader(strings.NewReader(written(t, write, c))).ReadAll()
		require.NoError(t, err)
		require.Equal(t, []string{`'=HYPERLINK("x"),y`, "aimd"}, lines[1][:2])
	}
}

func TestCSVAndSeriesHoldTheFigures(t *testing.T) {
	c := example(t)
	require.Contains(t, written(t, WriteCSV, c), "\ncustom,aimd,8,8,8,4.808,4.70635,4.90965,")
	require.Contains(t, written(t, WriteSeriesCSV, c), "\ncustom,aimd,flow 1,1,0.5,8,4.8,4.8,,,,,\ncustom,aimd,flow 1,1,1,8,9.6,4.8,25,,12000,,probing\n")
	require.Contains(t, written(t, WriteSeriesJSON, c), `"delay_ms":[null,25]`)
}

func TestFormatNeverRoundsLossAway(t *testing.T) {
	require.Equal(t, []string{"99.9", "100", "10.0", "0.286", "-"},
		[]string{Delivered.Format(0.99999), Delivered.Format(1), Goodput.Format(9.999), Goodput.Format(0.2861), Goodput.Format(math.NaN())})
}

func TestVerdicts(t *testing.T) {
	for want, c := range map[string]struct {
		metric Metric
		runs   [][]float64
	}{
		"Goodput: b did better in this run, with 12.0 Mbit/s, 20% more than a.": {Goodput, [][]float64{{10}, {12}}},
		"Goodput: a did best, with 20.0 Mbit/s, 4 times as much as c and against 0.00 Mbit/s for b.": {
			Goodput, [][]float64{{20, 20}, {0, 0}, {5, 5}}},
		// The spread between seeds is wide, but b is lower with each.
		"Latency p99: b did better, with 90.0 ms, 10% less than a.":          {LatencyP99, [][]float64{{50, 100, 150}, {41, 90, 139}}},
		"Latency p99: the runs cannot tell b (90.0 ms) from a (100 ms).":     {LatencyP99, [][]float64{{50, 100, 150}, {139, 90, 41}}},
		"Wire ratio: a and b are within 1% of each other, at 1.00.":          {WireRatio, [][]float64{{1, 1}, {1.005, 1.005}}},
		"Delay p95: the runs cannot tell a (100 ms) from b (100 ms).":        {DelayP95, [][]float64{{50, 150}, {150, 50}}},
		"Delivered: a did better in this run, with 100%, 25% more than b.":   {Delivered, [][]float64{{1}, {0.8}}},
		"Delay p95: a has 30.0 ms, 70% less than c; the runs cannot tell a ": {DelayP95, [][]float64{{29, 30, 31}, {40, 20, 36}, {99, 100, 101}}},
	} {
		var rows []*Row
		for i, values := range c.runs {
			row := &Row{Stack: string(rune('a' + i)), Samples: make([]Sample, len(values))}
			for run, value := range values {
				row.Samples[run].Figures[c.metric] = value
			}
			rows = append(rows, row)
		}
		require.Contains(t, verdict(Key{Metric: c.metric}, rows), want)
	}
}
