package main

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/porous-go/porous"
)

// patience is how many ticks a guest waits for its partner, once introduced.
const patience = int(15 * time.Second / tickTime)

// guest meets another guest, and they greet each other.
type guest struct {
	name   string
	host   *porous.Host
	server *porous.Peer

	partnerAddr netip.AddrPort
	waited      int
	partner     *porous.Peer
	greeting    string
	heard, told bool
}

func (g *guest) join(ctx context.Context, host *porous.Host, server netip.AddrPort, room string) (err error) {
	g.host = host
	g.server, err = host.Connect(server)
	if err != nil {
		return err
	}
	return g.server.Send(ctx, 0, porous.Reliable, []byte(room))
}

func (g *guest) done() bool { return g.heard && g.told }

func (g *guest) tick(ctx context.Context) (err error) {
	for e := range g.host.Step() {
		if e.Peer == g.server {
			err = g.handleServer(e)
		} else {
			err = g.handlePartner(ctx, e)
		}
		if err != nil {
			return err
		}
	}
	if g.partnerAddr.IsValid() && !g.done() {
		if g.waited++; g.waited > patience {
			return fmt.Errorf("no greeting from %v", g.partnerAddr)
		}
	}
	return nil
}

func (g *guest) handleServer(e porous.Event) (err error) {
	switch {
	case g.partnerAddr.IsValid(): // the server has done its part
	case e.Kind == porous.EventDisconnected:
		return fmt.Errorf("the server: %w", e.Err)
	case e.Kind == porous.EventMessage:
		g.partnerAddr, err = netip.ParseAddrPort(string(e.Message.Data))
		if err != nil {
			return fmt.Errorf("the server sent %.64q for an address", e.Message.Data)
		}
		_, err = g.host.Connect(g.partnerAddr)
	}
	return err
}

func (g *guest) handlePartner(ctx context.Context, e porous.Event) error {
	switch e.Kind {
	case porous.EventConnected:
		g.partner = e.Peer
		return e.Peer.Send(ctx, 0, porous.Reliable, []byte("hello from "+g.name), porous.Notify(0))
	case porous.EventMessage:
		g.greeting, g.heard = string(e.Message.Data), true
	case porous.EventAcked, porous.EventLost: // it is lost only if the partner has left
		g.told = true
	case porous.EventDisconnected:
		if !g.done() {
			return fmt.Errorf("the partner: %w", e.Err)
		}
	}
	return nil
}
