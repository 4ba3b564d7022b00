// Package trial runs the real engine through one scenario once, and records what happens: in
// virtual time, on loopback through the relay, or to a remote server.
package trial

import (
	"context"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/traffic"
)

const (
	// drain is how long after the run its messages may still arrive.
	drain = 10 * time.Second
	// stagger is the most by which a seed delays a flow. Without it, every run would meet the other
	// flows and the link's changes at the very same moment, and an accident of timing would look
	// like a significant difference.
	stagger = 20 * time.Millisecond
)

// Trial is a scenario whose flows all have their stacks.
type Trial struct {
	Scenario *scenario.Scenario
	Flows    []Flow
	Seed     uint64
	// Progress is told of each stretch of the duration as it passes.
	Progress func(time.Duration)
	// Recordings is nil, or has for each flow where to write its sender's events.
	Recordings []io.Writer
}

// Flow is a scenario's flow with its stack.
type Flow struct {
	scenario.Flow
	Uses Stack
	// Row is the compared stack that it counts for, or record.Background.
	Row int
}

// Runner is a way to run a trial. Its error is ctx's, or says what broke.
type Runner func(context.Context, Trial) (*record.Run, error)

// flow is what every runner keeps of a flow.
type flow struct {
	Flow
	record  *record.Flow
	expect  traffic.Expectation
	sources []*traffic.Source
	control *controlRecorder
	start   time.Duration
	opened  bool
	// warmupFrames is how many frames it sent in the warm-up.
	warmupFrames uint64
	// recordTo is nil unless the flow is recorded.
	recordTo io.Writer
}

func (t Trial) prepare() (*record.Run, []*flow) {
	run := &record.Run{Timeline: record.NewTimeline(t.Scenario.Duration)}
	run.Warmup = t.Scenario.Warmup
	overlap := scenario.Spans{{From: run.Warmup, To: run.Duration}}
	for _, f := range t.Flows {
		if f.Competes() {
			overlap = overlap.Intersect(f.Active)
		}
	}

	random := rand.New(rand.NewPCG(t.Seed, 0))
	flows := make([]*flow, len(t.Flows))
	for i, planned := range t.Flows {
		r := &record.Flow{Name: planned.Name, Stack: planned.Uses.Text, Row: planned.Row, Reverse: planned.Reverse, Competes: planned.Competes()}
		r.StepCarried = make([]int64, run.Steps())
		r.StepDelay = make([]record.Mean, run.Steps())
		f := &flow{
			Flow: planned, record: r, start: planned.Active[0].From, control: newControlRecorder(run.Timeline, &r.Control),
			expect: traffic.Expectation{Streams: planned.Workload.Streams, Timeline: run.Timeline, Overlap: overlap, Active: planned.Active},
		}
		if t.Recordings != nil {
			f.recordTo = t.Recordings[i]
		}
		if len(flows) > 1 || t.Scenario.Varies() || planned.Access != nil {
			f.start += time.Duration(random.Int64N(int64(stagger)))
		}
		r.Connect = run.Duration + drain - f.start // so that one that never opens cannot improve the figure
		for j, stream := range planned.Workload.Streams {
			r.Offers = append(r.Offers, record.Offer{Name: stream.Name})
			f.sources = append(f.sources, traffic.NewSource(stream, j, planned.Active, run.Warmup, random.Uint64()))
		}
		f.expect.Sources = f.sources
		f.expect.MinDelay = t.Scenario.MinDelay(planned.Flow)
		flows[i] = f
		run.Flows = append(run.Flows, r)
	}
	return run, flows
}

func (f *flow) newSink() *traffic.Sink {
	return traffic.NewSink(f.expect, f.Uses.slots.Sequencer.Ordered, &f.record.Arrivals)
}

// senderOptions has the engine report to the flow's recorder.
func (f *flow) senderOptions(now func() time.Duration, more ...porous.Option) []porous.Option {
	observe := porous.Observe(func(o porous.Observation) { f.control.observe(now(), &o.Stats) })
	return f.Uses.options(f.Workload.Streams, append(more, observe)...)
}

// begin starts the streams as the connection opens. One that opens after the run
// is over has missed all its messages, which stay due.
func (f *flow) begin(now time.Duration) {
	f.opened = now < f.expect.Timeline.Duration
	if f.opened {
		for _, source := range f.sources {
			source.Begin(now)
		}
	}
}

// countFrames is for the end of the run.
func (f *flow) countFrames(sender *porous.Peer) {
	f.record.Frames = int64(sender.Stats().FramesSent - f.warmupFrames)
}

// countOffers records how many messages count, and returns how many should arrive,
// with those of the warm-up.
func (f *flow) countOffers() (messages int64) {
	for i, source := range f.sources {
		f.record.Offers[i].Messages = source.Offered() - source.OfferedInWarmup()
		messages += source.Offered()
	}
	return messages
}

// noteIfUnopened records a failure for a flow that could never send, so that it is not mistaken for
// an idle one.
func (f *flow) noteIfUnopened() {
	if !f.opened {
		f.record.Failure = strings.TrimSuffix("the connection never opened during the run: "+f.record.Failure, ": ")
	}
}

// end takes the reason that a connection has ended. A network may cut one off,
// which is a result. Anything that is the stack's own doing is an error.
func (f *flow) end(cause error) error {
	if isFault(cause) {
		return f.blame(cause)
	}
	if f.record.Failure == "" {
		f.record.Failure = cause.Error()
	}
	return nil
}

func isFault(cause error) bool {
	faults := []error{porous.ErrPlugin, fault.ErrInternal, porous.ErrProtocol, porous.ErrRefused, porous.ErrInvalid, porous.ErrTooLarge}
	return slices.ContainsFunc(faults, func(target error) bool { return errors.Is(cause, target) })
}

func (f *flow) blame(err error) error { return errors.WithMessage(err, f.Uses.Text) }

// send offers a source's next message to the peer. A perishable one that finds
// the send buffer full is lost, which is no error.
func (f *flow) send(ctx context.Context, peer *porous.Peer, source *traffic.Source, due time.Duration) error {
	if source.Adaptive() {
		source.Adapt(f.Workload.AdaptiveShare(8 * peer.Stats().SendRate))
	}
	options := make([]porous.SendOption, 0, 3)
	ttl, key, latest := source.Options()
	if ttl > 0 {
		options = append(options, porous.TTL(ttl))
	}
	if latest {
		options = append(options, porous.Latest(key))
	}
	if source.Replayed() {
		options = append(options, porous.NoWait()) // so that a full channel holds up no other
	}
	if !source.Perishable() {
		return peer.Send(ctx, source.Channel, source.Mode, source.Message(due), options...)
	}
	err := peer.Send(ctx, source.Channel, source.Mode, source.Message(due), append(options, porous.NoWait())...)
	if errors.Is(err, porous.ErrWouldBlock) {
		return nil
	}
	return err
}

// receiveBuffer fits any message of the streams.
func receiveBuffer(streams []scenario.Stream) []byte { return make([]byte, largestMessage(streams)) }

func largestMessage(streams []scenario.Stream) (size int) {
	for _, s := range streams {
		size = max(size, s.Size)
	}
	return size
}
