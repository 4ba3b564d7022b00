package result

import (
	"fmt"
	"math"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// Sample is what one run says about one stack.
type Sample struct {
	// Pool is the stack's forward flows, together.
	Pool
	// Flows are the stack's own flows, and those in the background.
	Flows []FlowSample
	// Notes name the connections that failed.
	Notes []string
	// Detail is kept for the first run only.
	Detail *Detail
}

// FlowSample is what one run says about one flow.
type FlowSample struct {
	Name, Stack         string
	Background, Reverse bool
	Pool
}

// Pool is what one run says about some flows together, and about their streams.
type Pool struct {
	Figures Figures
	Streams []StreamSample
}

// StreamSample is what one run says about the streams that bear one name.
type StreamSample struct {
	Name    string
	Figures Figures
}

// Measure works out the figures of one of the stacks that a run compared.
func Measure(run *record.Run, row int, withDetail bool) Sample {
	var (
		sample     Sample
		own, shown []*record.Flow
		shares     []float64
	)
	for _, f := range run.Flows {
		if f.Competes {
			shares = append(shares, float64(f.Overlap))
		}
		if f.Row != row && f.Row != record.Background {
			continue
		}
		if f.Row == row && !f.Reverse {
			own = append(own, f)
		}
		shown = append(shown, f)
		sample.Flows = append(sample.Flows, FlowSample{f.Name, f.Stack, f.Row != row, f.Reverse, newPool(run, f)})
		if f.Failure != "" {
			sample.Notes = append(sample.Notes, fmt.Sprintf("%s: %s", f.Name, f.Failure))
		}
	}
	sample.Pool = newPool(run, own...)
	sample.Figures[Fairness] = stats.Jain(shares)
	if withDetail {
		sample.Detail = newDetail(run, own, shown)
	}
	return sample
}

func newPool(run *record.Run, flows ...*record.Flow) Pool {
	var (
		all   streamTotals
		names []string
		named = map[string]*streamTotals{}
	)
	for _, f := range flows {
		for i, offer := range f.Offers {
			if named[offer.Name] == nil {
				names = append(names, offer.Name)
				named[offer.Name] = &streamTotals{}
			}
			named[offer.Name].add(f, i)
			all.add(f, i)
		}
	}
	p := Pool{Figures: figures(run, &all, flows)}
	for _, name := range names {
		p.Streams = append(p.Streams, StreamSample{name, named[name].figures(run.Measured())})
	}
	return p
}

// figures pools flows that go the same way.
func figures(run *record.Run, streams *streamTotals, flows []*record.Flow) Figures {
	var (
		inRun, payload, messages, wire, carried, frames, dropped, marked int64
		delay, wait, rtt                                                 stats.Histogram
		connect                                                          time.Duration
	)
	for _, f := range flows {
		inRun += sum(f.StepPayload) - f.WarmupPayload
		payload += f.Payload
		messages += f.Messages
		wire += f.Wire
		carried += f.Carried
		frames += f.Frames
		dropped += f.Dropped
		marked += f.Marked
		connect += f.Connect
		delay.Merge(&f.Delay)
		wait.Merge(&f.Wait)
		rtt.Merge(&f.RTT)
	}
	capacity := math.NaN()
	if link := run.CapacityFor(flows[0]); link.Steps != nil {
		capacity = sum(link.Steps) - link.Warmup
	}
	timing := streams.figures(run.Measured())
	return Figures{
		Capacity: mbps(capacity, run.Measured()),
		Goodput:  mbps(float64(inRun), run.Measured()),
		// A frame that straddles the end of a blackout could tip it over 1.
		Utilization: min(ratio(float64(carried), capacity), 1),
		DelayP50:    delay.Quantile(0.5),
		DelayP95:    delay.Quantile(0.95),
		QueueP95:    wait.Quantile(0.95),
		Loss:        ratio(float64(dropped), float64(dropped+delay.Count())),
		RTTP50:      rtt.Quantile(0.5),
		RTTP95:      rtt.Quantile(0.95),
		LatencyMean: timing[LatencyMean],
		LatencyP50:  timing[LatencyP50],
		LatencyP99:  timing[LatencyP99],
		Delivered:   streams.shareOfOffered(messages),
		WireRatio:   ratio(float64(wire), float64(payload)),
		FrameRate:   float64(frames) / run.Measured().Seconds(),
		Fairness:    math.NaN(),
		OnTime:      timing[OnTime],
		StallMax:    timing[StallMax],
		Marked:      ratio(float64(marked), float64(dropped+delay.Count())),

		CompletionP50: timing[CompletionP50],
		CompletionP99: timing[CompletionP99],
		Connect:       units.Milliseconds(connect) / float64(len(flows)),
	}
}

func ratio(a, b float64) float64 {
	if b == 0 {
		return math.NaN()
	}
	return a / b
}

func mbps(bytes float64, over time.Duration) float64 { return bytes * 8 / 1e6 / over.Seconds() }

func sum[T int64 | float64](values []T) (total T) {
	for _, v := range values {
		total += v
	}
	return total
}
