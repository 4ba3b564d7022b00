package trial

import (
	"cmp"
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/lab/internal/traffic"
)

// pollInterval is how often a real run looks at its progress.
const pollInterval = 50 * time.Millisecond

// liveFlow is the sending application of a flow on real sockets.
type liveFlow struct {
	*flow
	host *porous.Host
	to   netip.AddrPort
	// arrived says how many messages the receiver has, or what it found wrong.
	arrived func(context.Context) (int64, error)
	clock   func() time.Duration
}

// runLive runs flows in real time, until each has drained. It closes no host.
func runLive(ctx context.Context, t Trial, flows []*liveFlow) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var group sync.WaitGroup
	for _, f := range flows {
		group.Go(func() {
			if err := f.run(ctx); err != nil {
				fail(err)
			}
		})
	}
	for passed := time.Duration(0); passed < t.Scenario.Duration && ctx.Err() == nil; {
		length := min(pollInterval, t.Scenario.Duration-passed)
		passed += length
		flows[0].sleepUntil(ctx, passed)
		t.Progress(length)
	}
	group.Wait()
	return context.Cause(ctx)
}

func (f *liveFlow) sleepUntil(ctx context.Context, at time.Duration) {
	if wait := at - f.clock(); wait > 0 {
		timer := time.NewTimer(wait)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
}

func (f *liveFlow) run(outer context.Context) (err error) {
	duration := f.expect.Timeline.Duration
	ctx, cancel := context.WithTimeout(outer, duration+drain-f.clock())
	defer cancel()
	defer f.countOffers()
	defer f.noteIfUnopened()

	f.sleepUntil(ctx, f.start)
	dialed := f.clock()
	peer, err := f.host.Dial(ctx, f.to.String())
	if err == nil {
		f.record.Connect = f.clock() - dialed
	}
	finishRecording := f.startRecording(peer)
	defer func() { err = cmp.Or(err, finishRecording()) }()
	if err != nil {
		return f.end(errors.Cause(err))
	}
	f.begin(f.clock())
	if !f.opened {
		return nil
	}
	var streams sync.WaitGroup
	for _, source := range f.sources {
		if !source.Replayed() {
			streams.Go(func() { f.stream(ctx, peer, source) })
		}
	}
	if f.replays() {
		streams.Go(func() { f.replay(ctx, peer) })
	}
	if warmup := f.expect.Timeline.Warmup; f.clock() < warmup {
		f.sendUntil(ctx, peer, warmup)
		f.warmupFrames = peer.Stats().FramesSent
	}
	f.sendUntil(ctx, peer, duration)
	f.countFrames(peer)
	streams.Wait()

	for offered := f.countOffers(); ; f.sleepUntil(ctx, f.clock()+pollInterval) {
		switch arrived, err := f.arrived(outer); {
		case err != nil:
			return f.blame(err)
		case peer.Err() != nil:
			return f.end(peer.Err())
		case arrived >= offered || ctx.Err() != nil:
			return nil
		}
	}
}

// sendUntil lets the streams run until then, or until the connection ends.
func (f *liveFlow) sendUntil(ctx context.Context, peer *porous.Peer, end time.Duration) {
	for f.clock() < end && ctx.Err() == nil && peer.Err() == nil {
		f.sleepUntil(ctx, min(f.clock()+pollInterval, end))
	}
}

// stream sends until the source is spent. A send fails only when ctx or the
// connection has ended, and run reports that.
func (f *liveFlow) stream(ctx context.Context, peer *porous.Peer, source *traffic.Source) {
	for due, more := source.Next(f.clock()); more; due, more = source.Next(f.clock()) {
		f.sleepUntil(ctx, due)
		if f.send(ctx, peer, source, due) != nil {
			return
		}
		source.Accepted(f.clock())
	}
}

// abandon closes a host without waiting for anything that it has left to send.
func abandon(host *porous.Host) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_ = host.Close(ctx) // what was not delivered has been counted as such
}

// receiver is the receiving application of a flow on real sockets.
type receiver struct {
	host *porous.Host
	done chan struct{}

	mu    sync.Mutex
	sink  *traffic.Sink
	fault error
}

// receive checks the messages of the host's first peer, until it is stopped.
func receive(host *porous.Host, sink *traffic.Sink, clock func() time.Duration) *receiver {
	r := &receiver{host: host, sink: sink, done: make(chan struct{})}
	go func() {
		defer close(r.done)
		ctx, buffer := context.Background(), receiveBuffer(sink.Streams)
		peer, err := host.Accept(ctx)
		for err == nil {
			var m porous.Message
			m, err = peer.ReceiveInto(ctx, buffer)
			r.mu.Lock()
			if err == nil {
				err = sink.Receive(clock(), m.Channel, m.Mode, m.Data)
				r.fault = err
			} else if isFault(err) {
				r.fault = err
			}
			r.mu.Unlock()
		}
		if peer != nil {
			peer.Abort("the receiver has stopped")
		}
	}()
	return r
}

func (r *receiver) arrived(context.Context) (int64, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.sink.Messages(), r.fault
}

// stop leaves the sink to the caller.
func (r *receiver) stop() {
	abandon(r.host)
	<-r.done
}
