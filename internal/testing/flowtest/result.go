package flowtest

import (
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/netsim"
)

// Result is what was measured over one stretch of a flow.
type Result struct {
	// Goodput is the payload delivered, and Sent all the UDP payload that the
	// sender sent, in Mbit/s.
	Goodput, Sent float64
	// Queue is each frame's wait at the bottleneck, and Latency each game
	// message's time from sending to delivery.
	Queue, Latency Times
	// Lost counts the frames that the sender declared lost.
	Lost int
	// States are the controller's, in the order in which they first appeared.
	States []string
}

// Times is a sorted sample.
type Times []time.Duration

// Percentile returns the time that p percent of the sample do not exceed.
func (t Times) Percentile(p int) time.Duration { return t[(len(t)-1)*p/100] }

func (f *Flow) measure(run func()) Result {
	var queue Times
	f.Up.Observe(func(p netsim.Passage) {
		if p.Fate == netsim.Carried {
			queue = append(queue, p.Wait)
		}
	})
	f.delivered = 0
	f.states = nil
	f.latencies = nil
	start, before := f.Now(), f.Stats()
	run()
	f.Up.Observe(nil)
	require.NoError(f.t, f.Client.Err)

	after, seconds := f.Stats(), f.Now().Sub(start).Seconds()
	slices.Sort(queue)
	slices.Sort(f.latencies)
	return Result{
		Goodput: float64(f.delivered) * 8 / 1e6 / seconds,
		Sent:    float64(after.BytesSent-before.BytesSent) * 8 / 1e6 / seconds,
		Queue:   queue, Latency: f.latencies,
		Lost:   int(after.FramesLost - before.FramesLost),
		States: f.states,
	}
}
