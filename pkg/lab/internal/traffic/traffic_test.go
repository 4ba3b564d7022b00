package traffic_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/traffic"
	"github.com/porous-go/porous/pkg/wire"
)

const ms = time.Millisecond

var (
	second = scenario.Spans{{To: time.Second}}
	game   = scenario.Stream{Size: 100, Hz: 10}
)

// drain takes all of a source's messages, each taking cost to be accepted.
func drain(source *traffic.Source, cost time.Duration) (messages [][]byte, times []time.Duration) {
	var now time.Duration
	for due, more := source.Next(now); more; due, more = source.Next(now) {
		messages = append(messages, slices.Clone(source.Message(due)))
		times = append(times, due)
		now = max(now, due) + cost
		source.Accepted(now)
	}
	return messages, times
}

func setUp(stream scenario.Stream, ordered bool) (*traffic.Source, [][]byte, *traffic.Sink, *record.Arrivals) {
	source, arrivals := traffic.NewSource(stream, 0, second, 0, 1), &record.Arrivals{}
	messages, _ := drain(source, ms)
	return source, messages, traffic.NewSink(traffic.Expectation{
		Streams: []scenario.Stream{stream}, Timeline: record.NewTimeline(time.Second), Overlap: scenario.Spans{{From: 500 * ms, To: time.Second}},
	}, ordered, arrivals), arrivals
}

func TestTimedMessagesFallDueOnlyWhileActiveHoweverLateTheyLeave(t *testing.T) {
	source := traffic.NewSource(game, 0, scenario.Spans{{To: 300 * ms}, {From: 800 * ms, To: time.Second}}, 0, 1)
	source.Begin(50 * ms)
	require.EqualValues(t, 5, source.Offered())
	_, times := drain(source, time.Second)
	require.Equal(t, []time.Duration{50 * ms, 150 * ms, 250 * ms, 850 * ms, 950 * ms}, times)
}

func TestSixtyHertzIsSixtyASecond(t *testing.T) {
	source := traffic.NewSource(scenario.Stream{Size: 100, Hz: 60}, 0, scenario.Spans{{To: 30 * time.Second}}, 0, 1)
	require.EqualValues(t, 1800, source.Offered())
}

func TestGreedyStreamWaitsOutAPause(t *testing.T) {
	source := traffic.NewSource(scenario.Stream{Size: 100}, 0, scenario.Spans{{To: 2 * ms}, {From: 9 * ms, To: 10 * ms}}, 0, 1)
	_, times := drain(source, ms)
	require.Equal(t, []time.Duration{0, ms, 9 * ms}, times)
	require.EqualValues(t, 3, source.Offered())
}

func TestOnOffStreamHasItsMeanIdleTime(t *testing.T) {
	source := traffic.NewSource(scenario.Stream{Size: 100, Transfer: 400, Idle: time.Second}, 0, scenario.Spans{{To: time.Hour}}, 0, 1)
	source.Begin(0)
	_, times := drain(source, 0)
	require.InEpsilon(t, 3600*4, len(times), 0.05)
	require.Len(t, slices.Compact(slices.Clone(times)), len(times)/4)
}

func TestEveryDamagedByteIsNoticed(t *testing.T) {
	for _, size := range []int{scenario.MinMessage, 100} {
		_, messages, sink, _ := setUp(scenario.Stream{Size: size, Hz: 10}, true)
		for i := range size {
			damaged := slices.Clone(messages[0])
			damaged[i] ^= 0x10
			require.ErrorContains(t, sink.Receive(0, 0, sink.Streams[0].Mode, damaged), "corrupt", "byte %d", i)
			require.ErrorContains(t, sink.Receive(0, 0, sink.Streams[0].Mode, messages[0][:i]), "corrupt", "length %d", i)
		}
		require.NoError(t, sink.Receive(0, 0, sink.Streams[0].Mode, messages[0]))
	}
}

func TestGuarantees(t *testing.T) {
	for name, c := range map[string]struct {
		mode    wire.Mode
		ordered bool
		order   []int
		want    string
	}{
		"reliable in order":     {wire.Reliable, true, []int{0, 1, 2}, ""},
		"reliable with a gap":   {wire.Reliable, true, []int{0, 2}, "message 2 on channel 0 arrived out of order, where 1 was next"},
		"reliable twice":        {wire.Reliable, true, []int{0, 0}, "twice"},
		"unreliable with a gap": {wire.Unreliable, true, []int{1, 5}, ""},
		"unreliable backwards":  {wire.Unreliable, true, []int{5, 1}, "out of order"},
		"unordered":             {wire.Reliable, false, []int{5, 1, 0}, ""},
		"unordered twice":       {wire.Reliable, false, []int{5, 1, 5}, "twice"},
	} {
		_, messages, sink, _ := setUp(scenario.Stream{Size: 100, Hz: 10, Mode: c.mode}, c.ordered)
		last := len(c.order) - 1
		for _, i := range c.order[:last] {
			require.NoError(t, sink.Receive(0, 0, sink.Streams[0].Mode, messages[i]), name)
		}
		if err := sink.Receive(0, 0, sink.Streams[0].Mode, messages[c.order[last]]); c.want == "" {
			require.NoError(t, err, name)
		} else {
			require.ErrorContains(t, err, c.want, name)
		}
	}
	_, messages, sink, _ := setUp(game, true)
	require.ErrorContains(t, sink.Receive(0, 3, sink.Streams[0].Mode, messages[0]), "arrived on channel 3")
}

func TestReliableMessageThatNeverArrivesStaysInTheSample(t *testing.T) {
	for mode, want := range map[wire.Mode][]float64{wire.Reliable: {10, 10_100}, wire.Unreliable: {9, 250}} {
		source, messages, sink, arrivals := setUp(scenario.Stream{Size: 100, Hz: 10, Mode: mode}, true)
		for i, message := range messages[:9] {
			require.NoError(t, sink.Receive(time.Duration(i)*100*ms+250*ms, 0, sink.Streams[0].Mode, message))
		}
		sink.Finish(11*time.Second, []*traffic.Source{source}, false)

		require.InEpsilonSlice(t, want, []float64{float64(arrivals.Streams[0].Latency.Count()), arrivals.Streams[0].Latency.Quantile(0.99)}, 0.0005)
		require.Equal(t, []int64{0, 0, 100, 100, 100, 100, 100, 100, 100, 100}, arrivals.StepPayload, "the drain is no goodput")
		require.Equal(t, []int64{9, 900, 500}, []int64{arrivals.Messages, arrivals.Payload, arrivals.Overlap})
	}
}

func TestDoublesAreNoticedFarIntoALongRun(t *testing.T) {
	stream := scenario.Stream{Size: 16, Mode: wire.Unreliable}
	source, _, sink, _ := setUp(stream, false)
	for range 3 {
		for range 3_000_000 {
			source.Accepted(0)
		}
		require.NoError(t, sink.Receive(0, 0, sink.Streams[0].Mode, source.Message(0)))
		require.ErrorContains(t, sink.Receive(0, 0, sink.Streams[0].Mode, source.Message(0)), "twice")
	}
}

func TestStallIsTheLongestSilenceWhileMessagesAreDue(t *testing.T) {
	const delay, end = 300 * ms, 15 * time.Second
	active := scenario.Spans{{To: 500 * ms}, {From: 4500 * ms, To: 5 * time.Second}}
	for name, c := range map[string]struct {
		mode    wire.Mode
		arrives []int
		want    time.Duration
	}{
		"neither the path nor a pause counts":  {wire.Reliable, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, 100 * ms},
		"a hole across the pause":              {wire.Unreliable, []int{0, 1, 2, 3, 7, 8, 9}, 400 * ms},
		"the first are lost":                   {wire.Unreliable, []int{3, 4, 5, 6, 7, 8, 9}, 300 * ms},
		"the last are lost":                    {wire.Unreliable, []int{0, 1, 2, 3, 4, 5, 6, 7}, 200 * ms},
		"all are lost":                         {wire.Unreliable, nil, 900 * ms},
		"a reliable one is awaited to the end": {wire.Reliable, []int{0, 1, 2, 3, 4, 5, 6, 7, 8}, end - 4800*ms - delay},
	} {
		stream := scenario.Stream{Size: 100, Hz: 10, Mode: c.mode, Deadline: delay}
		source, arrivals := traffic.NewSource(stream, 0, active, 0, 1), &record.Arrivals{}
		messages, due := drain(source, 0)
		sink := traffic.NewSink(traffic.Expectation{
			Streams: []scenario.Stream{stream}, Timeline: record.NewTimeline(5 * time.Second), Active: active,
		}, true, arrivals)
		for _, i := range c.arrives {
			require.NoError(t, sink.Receive(due[i]+delay, 0, sink.Streams[0].Mode, messages[i]))
		}
		sink.Finish(end, []*traffic.Source{source}, false)
		require.Equal(t, c.want, arrivals.Streams[0].Stall, name)
		require.EqualValues(t, len(c.arrives), arrivals.Streams[0].OnTime, name)
	}
}

func TestOnOffStreamCanBeginWithATransfer(t *testing.T) {
	source := traffic.NewSource(scenario.Stream{Size: 100, Transfer: 300, Idle: time.Hour, StartsOn: true}, 0, second, 0, 1)
	source.Begin(5 * ms)
	_, times := drain(source, 0)
	require.Equal(t, []time.Duration{5 * ms, 5 * ms, 5 * ms}, times)
}
