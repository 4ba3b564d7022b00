package sender_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/fixedwidth"
	"github.com/porous-go/porous/plugins/sentinel"
)

const roundTrip = 40 * time.Millisecond

// controller answers with the limits that a test sets, and keeps what it hears.
type controller struct {
	limits congestion.Limits
	events []congestion.Event
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	event := *e
	event.Acked, event.Lost = slices.Clone(e.Acked), slices.Clone(e.Lost)
	c.events = append(c.events, event)
	return c.limits
}

func (c *controller) last() congestion.Event { return c.events[len(c.events)-1] }

// steeredWindow is a real window, to whose report on the next ack a test can add.
type steeredWindow struct {
	window.Window
	next window.Report
	sent []window.Sent
}

func (w *steeredWindow) OnSent(s window.Sent) {
	w.sent = append(w.sent, s)
	w.Window.OnSent(s)
}

func (w *steeredWindow) OnAck(now mono.Time, block []byte, r *window.Report) error {
	err := w.Window.OnAck(now, block, r)
	r.Verdicts, r.Probe, r.AckDelay = append(r.Verdicts, w.next.Verdicts...), w.next.Probe, r.AckDelay+w.next.AckDelay
	w.next = window.Report{}
	return err
}

// rig is a sender with the default plugins, and the window of its peer.
type rig struct {
	sender.Sender
	t          *testing.T
	now        mono.Time
	shared     sender.Shared
	params     sender.Params
	controller controller
	window     steeredWindow
	peer       window.Window
	out        parttest.Output
}

// newRig opens a sender under these limits, after any changes to its parts.
func newRig(t *testing.T, limits congestion.Limits, changes ...func(*sender.Params)) *rig {
	r := &rig{t: t, now: mono.Start, controller: controller{limits: limits}, shared: sender.Shared{
		Codec: fixedwidth.New(fixedwidth.Config{}), Window: sentinel.New(sentinel.Config{}),
		Congestion: congestion.Factory{Info: plugin.Info{Name: "steered"}},
	}}
	estimate := new(rtt.New())
	r.window.Window = r.shared.Window.New(window.Params{FirstID: 1, PeerFirstID: 1, RTT: estimate})
	r.peer = r.shared.Window.New(window.Params{FirstID: 1, PeerFirstID: 1, RTT: estimate})
	r.params = sender.Params{
		Codec: r.shared.Codec.New(codec.Params{}), Window: &r.window, Controller: &r.controller,
		Queue: parttest.NewQueue(), Link: new(path.NewLink(&r.out, parttest.Peer)), RTT: estimate,
	}
	for _, change := range changes {
		change(&r.params)
	}
	r.Open(r.now, &r.shared, r.params, 1500, 0)
	return r
}

func sealed(p *sender.Params) { p.Link.SetSeal(parttest.Seal("sixteen bytes..."), nil) }

var unlimited = congestion.Limits{Window: congestion.Unlimited}

func (r *rig) advance(d time.Duration) { r.now = r.now.Add(d) }

func (r *rig) push(mode wire.Mode, sizes ...int) {
	for _, size := range sizes {
		r.params.Queue.Push(&queue.Send{Mode: mode, Notify: true}, make([]byte, size), 0)
	}
}

// frame is a datagram that has left. Only a data frame has its content.
type frame struct {
	wire.Frame
	kind format.Kind
	size int
}

func (r *rig) transmit() []frame {
	r.Transmit(r.now)
	return r.sent()
}

func (r *rig) sent() (frames []frame) {
	for _, d := range r.out.Take() {
		f := frame{size: len(d.Bytes)}
		f.kind, _ = format.ParseEnvelope(d.Bytes)
		if f.kind == format.KindData {
			body, _ := r.params.Link.Unseal(d.Bytes)
			require.NoError(r.t, r.params.Codec.Decode(body, &f.Frame))
		}
		frames = append(frames, f)
	}
	return frames
}

// ack has the peer ack frames, which takes a round trip.
func (r *rig) ack(frames ...frame) sender.AckResult {
	for _, f := range frames {
		require.True(r.t, r.peer.OnArrival(r.now, f.ID))
	}
	block := r.peer.AppendAck(nil, r.now, 1000)
	r.advance(roundTrip)
	return r.HandleAck(r.now, &sender.Arrival{At: r.now}, block)
}

// timeOut waits until the window gives up on what is in flight.
func (r *rig) timeOut() {
	r.now = r.Deadline()
	require.True(r.t, r.PollLossTimer(r.now, r.now))
}

// steer has the window report this, by way of an ack that says nothing.
func (r *rig) steer(report window.Report) {
	r.window.next = report
	r.HandleAck(r.now, &sender.Arrival{At: r.now}, nil)
}

// raiseMTU has a full frame acked, and then the probe that follows it.
func (r *rig) raiseMTU() {
	r.push(wire.Reliable, 1100)
	r.ack(r.transmit()...)
	probes := r.transmit()
	require.Len(r.t, probes, 1)
	require.Equal(r.t, format.KindControl, probes[0].kind)
	r.OnProbeAck(r.now, probes[0].size)
}

// layout returns the lengths of each frame's chunks.
func layout(frames []frame) (lengths [][]int) {
	for _, f := range frames {
		chunks := []int{}
		for _, c := range f.Chunks {
			chunks = append(chunks, len(c.Data))
		}
		lengths = append(lengths, chunks)
	}
	return lengths
}
