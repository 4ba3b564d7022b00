package result

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
)

// Detail is one run over time. Each series has a value for each step of the
// timeline, which is NaN where there is none.
type Detail struct {
	record.Timeline
	// Total pools the stack's forward flows. It has no window, rate or state.
	Total Series
	// Flows match those of the Sample.
	Flows []Series
	// Latency is that of the timed messages, or of the others if Timed is false.
	Latency []Quantile
	Timed   bool
}

// Series is a flow over time.
type Series struct {
	// Throughput is what passes the bottleneck, including headers and retransmissions.
	Capacity, Throughput, Goodput, Rate []float64 // Mbit/s
	Delay, RTT                          []float64 // the mean, in milliseconds
	Window                              []float64 // bytes
	State                               []string
}

// Quantile says that a share of the messages took no longer than a time.
type Quantile struct{ Share, Milliseconds float64 }

func newDetail(run *record.Run, own, shown []*record.Flow) *Detail {
	d := &Detail{Timeline: run.Timeline, Total: pooled(run, own...)}
	for _, f := range shown {
		s := pooled(run, f)
		for _, step := range f.Steps {
			s.Window = append(s.Window, step.Window.Value())
			s.Rate = append(s.Rate, mbps(step.Rate.Value(), time.Second))
			s.State = append(s.State, step.State)
		}
		d.Flows = append(d.Flows, s)
	}

	var timed, others stats.Histogram
	for _, f := range own {
		for i := range f.Streams {
			timed.Merge(&f.Streams[i].Latency)
		}
		others.Merge(&f.Transit)
	}
	d.Timed = timed.Count() > 0
	if d.Timed {
		d.Latency = quantiles(&timed)
	} else if others.Count() > 0 {
		d.Latency = quantiles(&others)
	}
	return d
}

// quantiles are denser towards the tail, up to 99.9%, because players notice the tail.
func quantiles(h *stats.Histogram) []Quantile {
	const perNine = 30
	points := make([]Quantile, 3*perNine+1)
	for i := range points {
		share := 1 - math.Pow(10, -float64(i)/perNine)
		points[i] = Quantile{share, h.Quantile(share)}
	}
	return points
}

func pooled(run *record.Run, flows ...*record.Flow) Series {
	capacities := run.CapacityFor(flows[0]).Steps
	var s Series
	for i := range run.Steps() {
		var (
			payload, carried int64
			delay, rtt       record.Mean
		)
		for _, f := range flows {
			payload += f.StepPayload[i]
			carried += f.StepCarried[i]
			delay.Merge(f.StepDelay[i])
			rtt.Merge(f.Steps[i].RTT)
		}
		length := run.End(i) - time.Duration(i)*run.Step
		capacity, throughput := math.NaN(), math.NaN()
		if capacities != nil {
			capacity, throughput = capacities[i], float64(carried)
		}
		s.Capacity = append(s.Capacity, mbps(capacity, length))
		s.Throughput = append(s.Throughput, mbps(throughput, length))
		s.Goodput = append(s.Goodput, mbps(float64(payload), length))
		s.Delay = append(s.Delay, delay.Value())
		s.RTT = append(s.RTT, rtt.Value())
	}
	return s
}
