package transport

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/porous-go/porous/internal/driver"
	"github.com/porous-go/porous/internal/udp"
)

// Group is several hosts on one port. An application accepts and dials from it as from a single
// host. Each host has its own socket and lock, so each can use a core. The kernel steers each frame
// to the host that has its connection, whatever its source address. The methods are safe from any
// goroutine.
//
// Limits such as MaxPeers apply to each host, and the hosts may call the same hook concurrently. A
// simultaneous open may fail, so use a single host to meet a peer behind a NAT.
type Group struct {
	members []*member
	drivers []*driver.Driver
	// port is nil if there is only one host.
	port *udp.SteeredPort
	// remaining counts the hosts that have not finished closing.
	remaining atomic.Int32

	// changed holds a token once a peer has arrived or a host has closed.
	changed chan struct{}
	// acceptFrom is the host that Accept asks first, and dials counts those of Dial.
	acceptFrom, dials atomic.Uint32
}

// Addr returns the address that the group listens on.
func (g *Group) Addr() netip.AddrPort { return g.members[0].host.Addr() }

// Hosts returns the group's hosts, for the calls that a group lacks, such as [Host.Step],
// [Host.Broadcast] and [Host.Stats]. In a stepped or paused group, every host must be stepped or
// started, since any of them may receive a frame for another.
//
// Closing one host ends its own peers, and the others take its share of new ones. Its socket stays
// open until all the hosts have been closed.
func (g *Group) Hosts() []*Host {
	hosts := make([]*Host, len(g.members))
	for i, m := range g.members {
		hosts[i] = m.host
	}
	return hosts
}

// Accept is [Host.Accept] for all the hosts. Those that have peers waiting take turns.
func (g *Group) Accept(ctx context.Context) (*Peer, error) {
	for {
		p, err := g.acceptWaiting()
		if !errors.Is(err, context.Canceled) {
			g.signal() // there is one token, and other callers may have an answer too
			return p, err
		}
		select {
		case <-g.changed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// acceptWaiting is Accept with a context that has been cancelled.
func (g *Group) acceptWaiting() (*Peer, error) {
	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	outcome, first := errHostClosed, int(g.acceptFrom.Load())
	for turn := range g.members {
		i := (first + turn) % len(g.members)
		switch p, err := g.members[i].host.Accept(cancelled); {
		case err == nil:
			g.acceptFrom.Store(uint32(i + 1))
			return p, nil
		case !errors.Is(err, errHostClosed) && !errors.Is(outcome, context.Canceled):
			outcome = err
		}
	}
	return nil, outcome
}

// signal wakes one caller of Accept. It never blocks.
func (g *Group) signal() {
	select {
	case g.changed <- struct{}{}:
	default:
	}
}

// Dial is [Host.Dial] from each of the hosts in turn.
func (g *Group) Dial(ctx context.Context, address string) (*Peer, error) {
	return g.members[g.openMember(g.dials.Add(1))].host.Dial(ctx, address)
}

// openMember returns the index of the member for a number: its remainder or, if that one is
// closing, one of those that are not. The choice holds until another closes.
func (g *Group) openMember(number uint32) uint32 {
	size := uint32(len(g.members))
	if g.members[number%size].closing.Load() {
		for turn := range size {
			if i := (number/size + turn) % size; !g.members[i].closing.Load() {
				return i
			}
		}
	}
	return number % size
}

// Close is [Host.Close] for all the hosts at the same time.
func (g *Group) Close(ctx context.Context) error { return g.CloseWithReason(ctx, closingReason) }

// CloseWithReason is [Host.CloseWithReason] for all the hosts at the same time.
func (g *Group) CloseWithReason(ctx context.Context, reason string) error {
	errs := make([]error, len(g.members))
	var closing sync.WaitGroup
	for i, m := range g.members {
		closing.Go(func() { errs[i] = m.host.CloseWithReason(ctx, reason) })
	}
	closing.Wait()
	if i := slices.IndexFunc(errs, func(err error) bool { return errors.Is(err, ErrUnflushed) }); i >= 0 {
		return errs[i]
	}
	return cmp.Or(errs...)
}

// closeSockets stops every host's driver, and frees the port.
func (g *Group) closeSockets() (err error) {
	for _, m := range g.members {
		err = cmp.Or(err, m.host.driver.Stop())
	}
	if g.port != nil {
		g.port.Close()
	}
	return err
}
