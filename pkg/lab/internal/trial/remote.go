package trial

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/tunnel"
)

// Remote returns the [Runner] that sends over a real path, to a [Server]. It
// ignores the scenario's links, and records nothing that needs a shared clock.
func Remote(server netip.AddrPort) Runner {
	return func(ctx context.Context, t Trial) (*record.Run, error) {
		run, flows := t.prepare()
		remotes := make([]*remoteFlow, len(flows))
		for i, f := range flows {
			remotes[i] = &remoteFlow{liveFlow: liveFlow{flow: f, to: server}}
			defer remotes[i].cleanUp.run()
		}
		if err := each(remotes, func(f *remoteFlow) error { return f.dial(ctx) }); err != nil {
			return nil, err
		}

		// All at once, so that the server starts their clocks together.
		clock := sync.OnceValue(time.Now)
		elapsed := func() time.Duration { return time.Since(clock()) }
		if err := each(remotes, func(f *remoteFlow) error { return f.open(ctx, elapsed) }); err != nil {
			return nil, err
		}
		live := make([]*liveFlow, len(flows))
		for i, f := range remotes {
			live[i] = &f.liveFlow
		}
		if err := runLive(ctx, t, live); err != nil {
			return nil, err
		}
		return run, each(remotes, func(f *remoteFlow) error { return f.collect(ctx) })
	}
}

// each calls fn on all flows at the same time, and returns the first's error.
func each(flows []*remoteFlow, fn func(*remoteFlow) error) error {
	var group sync.WaitGroup
	errs := make([]error, len(flows))
	for i, f := range flows {
		group.Go(func() { errs[i] = fn(f) })
	}
	group.Wait()
	return cmp.Or(errs...)
}

// remoteFlow is a flow with a socket and a control connection of its own.
type remoteFlow struct {
	liveFlow
	tunnel  *tunnel.Tunnel
	lane    *tunnel.Lane
	session *porous.Peer
	cleanUp cleanUp
}

func (f *remoteFlow) dial(ctx context.Context) (err error) {
	local := &net.UDPAddr{}
	switch ip := f.to.Addr(); {
	case ip.IsLoopback() && ip.Is4():
		local.IP = net.IPv4(127, 0, 0, 1)
	case ip.IsLoopback():
		local.IP = net.IPv6loopback
	}
	f.tunnel, err = tunnel.Listen(local)
	if err != nil {
		return err
	}
	f.cleanUp.add(f.tunnel.Close)
	control, _, err := listenOnLane(f.tunnel, controlLane, controlOptions(porous.DialOnly())...)
	if err != nil {
		return err
	}
	f.cleanUp.add(func() { abandon(control) })
	f.session, err = control.Dial(ctx, f.to.String())
	if errors.Is(err, porous.ErrTimeout) {
		return errors.Errorf(`no answer from %v; run "porous serve" there, and let its UDP port through`, f.to)
	}
	return err
}

func (f *remoteFlow) open(ctx context.Context, clock func() time.Duration) error {
	answer, err := ask(ctx, f.session, opening{versionFor(f.expect.Streams), f.Uses.receiverText(), f.expect})
	if err != nil {
		return f.blame(err)
	}
	f.host, f.lane, err = listenOnLane(f.tunnel, answer.Lane, f.senderOptions(clock, porous.DialOnly())...)
	if err != nil {
		return f.blame(err)
	}
	f.cleanUp.add(func() { abandon(f.host) })
	f.clock = clock
	f.arrived = func(ctx context.Context) (int64, error) {
		answer, err := ask(ctx, f.session, question{})
		return answer.Messages, err
	}
	return nil
}

func (f *remoteFlow) collect(ctx context.Context) error {
	sent := f.lane.Sent()
	answer, err := ask(ctx, f.session, question{Final: true})
	if err != nil {
		return f.blame(err)
	}
	if answer.Arrivals == nil || len(answer.Arrivals.StepPayload) != f.expect.Timeline.Steps() {
		return errors.New("the server's record does not match the run")
	}
	f.cleanUp.run()
	f.control.stop(f.expect.Timeline.Duration)
	f.record.Arrivals = *answer.Arrivals
	f.record.Wire = sent + answer.Sent
	return nil
}

func ask[T opening | question](ctx context.Context, server *porous.Peer, request T) (answer reply, err error) {
	ctx, cancel := context.WithTimeout(ctx, controlTimeout)
	defer cancel()
	err = tell(ctx, server, request)
	if err == nil {
		answer, err = hear[reply](ctx, server)
	}
	if err != nil {
		return answer, errors.WithMessage(err, "lost the server")
	}
	if answer.Error != "" {
		return answer, errors.Errorf("the server says: %s", answer.Error)
	}
	return answer, nil
}
