package trial

import (
	"context"
	"net/netip"
	"slices"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/relay"
	"github.com/porous-go/porous/pkg/lab/internal/traffic"
)

const anyLoopbackPort = "127.0.0.1:0"

// Loopback is the [Runner] that uses real sockets and real time, with the
// scenario's links in a relay between them.
func Loopback(ctx context.Context, t Trial) (*record.Run, error) {
	run, flows := t.prepare()
	path, err := newPath(t, run)
	if err != nil {
		return nil, err
	}
	l := &loopback{clock: relay.NewClock(path.Network)}
	err = l.run(ctx, t, flows)
	// The network stops first, so that the close frames are not counted.
	l.clock.Stop()
	l.cleanUp.run()
	if err != nil {
		return nil, err
	}
	for i, f := range flows {
		f.control.stop(run.Duration)
		l.sinks[i].Finish(run.Duration+drain, f.sources, f.record.Failure != "")
	}
	return run, nil
}

type loopback struct {
	clock   *relay.Clock
	sinks   []*traffic.Sink
	cleanUp cleanUp
}

func (l *loopback) run(ctx context.Context, t Trial, flows []*flow) error {
	live := make([]*liveFlow, len(flows))
	for i, f := range flows {
		var err error
		live[i], err = l.open(i, f)
		if err != nil {
			return err
		}
	}
	return runLive(ctx, t, live)
}

func (l *loopback) open(index int, f *flow) (*liveFlow, error) {
	far, err := porous.Listen(anyLoopbackPort, f.Uses.options(f.Workload.Streams)...)
	if err != nil {
		return nil, err
	}
	l.sinks = append(l.sinks, f.newSink())
	receiver := receive(far, l.sinks[index], l.clock.Elapsed)
	l.cleanUp.add(receiver.stop)

	between, err := relay.Start(l.clock, relay.Config{
		Listen: netip.MustParseAddrPort(anyLoopbackPort), Server: far.Addr(),
		ClientSide: address(index, false), ServerSide: address(index, true),
	})
	if err != nil {
		return nil, err
	}
	l.cleanUp.add(between.Close)

	near, err := porous.Listen(anyLoopbackPort, f.senderOptions(l.clock.Elapsed, porous.DialOnly())...)
	if err != nil {
		return nil, err
	}
	l.cleanUp.add(func() { abandon(near) })
	return &liveFlow{flow: f, host: near, to: between.Addr(), arrived: receiver.arrived, clock: l.clock.Elapsed}, nil
}

// cleanUp is a list of things to undo, last first.
type cleanUp []func()

func (c *cleanUp) add(undo func()) { *c = append(*c, undo) }

func (c *cleanUp) run() {
	for _, undo := range slices.Backward(*c) {
		undo()
	}
	*c = nil
}
