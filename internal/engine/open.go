package engine

import (
	"errors"

	"github.com/porous-go/porous/internal/engine/closing"
	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/window"
)

// handleOpen handles the body of an open frame. namesUs says that its envelope had our connection
// ID.
func (c *Conn) handleOpen(now mono.Time, body []byte, namesUs bool) (used bool) {
	f, ok := format.ParseOpen(body)
	if !ok || c.endpoint.offer.CheckOpen(&f) != nil {
		return false
	}
	if c.link.PeerID != 0 && c.link.PeerID != f.From {
		if !namesUs || !c.exchange.MayRestart() {
			return false
		}
		c.redial(now, f.From)
		return true
	}
	c.recordReceived(recording.HandshakeFrame, format.EnvelopeSize+len(body))
	if c.link.PeerID == 0 {
		c.endpoint.bindPeerID(c, f.From)
	}
	if namesUs {
		c.validateAddress()
	}
	c.runHandshake(handshake.Event{Kind: handshake.Payload, Now: now, Payload: f.Payload})
	return true
}

// redial restarts a dial, because the peer has forgotten it and has answered the repeated request
// from a new connection. The handshake cannot return to its first step, so that connection is
// useless too. We refuse it, which frees its place, and dial again with a new ID.
func (c *Conn) redial(now mono.Time, newPeerID uint32) {
	refusal := format.Refusal{ForPeer: "the peer is dialing again, since this host had forgotten its first attempt"}
	c.link.SendUnsealed(refusal.AppendFrame(c.link.BeginEmpty(), newPeerID, format.BaseMTU))
	c.endpoint.renewID(c)
	next := c.exchange.Restart(c.id)
	c.endHandshake(now)
	c.exchange = next
	c.runHandshake(handshake.Event{Kind: handshake.Start, Now: now})
}

func (c *Conn) handleRefusal(now mono.Time, body []byte) (used bool) {
	if c.link.Sealed() {
		return false // anyone could have sent it
	}
	r := format.ParseRefusal(body)
	if !c.dialed {
		c.endpoint.onRefusal(c.link.Remote, r)
	}
	c.end(now, r, closing.FinalFrame{})
	return true
}

// validateAddress notes that the peer knows our ID, and so does receive at its address.
func (c *Conn) validateAddress() {
	if c.admission == opening.Unvalidated {
		c.endpoint.admission.Move(&c.admission, opening.Validated)
		c.exchange.Validated = true
	}
}

func (c *Conn) runHandshake(event handshake.Event) {
	c.onHandshake(event.Now, c.exchange.Handle(event))
}

// endHandshake lets go of the handshake, if there still is one.
func (c *Conn) endHandshake(now mono.Time) {
	if x := c.exchange; x != nil {
		c.exchange = nil
		c.callAtEnd(func() { x.End(now) })
	}
}

func (c *Conn) onHandshake(now mono.Time, outcome opening.Outcome) {
	switch {
	case outcome.Terms != nil:
		if outcome.RTT > 0 {
			c.rtt.Add(outcome.RTT, 0)
		}
		c.open(now, outcome.Terms)
	case outcome.AuthRequest != nil:
		c.setCredentials(outcome.AuthRequest)
		if !c.Listener.OnAuthRequest() {
			c.onHandshake(now, opening.Outcome{Refusal: opening.TooManyWaiting})
		}
	case outcome.Refusal != nil:
		if !c.dialed {
			c.endpoint.onRefusal(c.link.Remote, outcome.Refusal)
		}
		final := closing.FinalFrame{Refusal: outcome.Refusal}
		c.sendFinalFrame(final)
		c.end(now, outcome.Refusal, final)
	case outcome.Err != nil:
		if errors.Is(outcome.Err, opening.ErrNoRequest) {
			c.endpoint.dropped++
		}
		c.end(now, outcome.Err, closing.FinalFrame{})
	}
}

// Admit delivers the result of a dialer's authentication. Nil lets its handshake continue. It does
// nothing if the attempt has already ended.
func (c *Conn) Admit(now mono.Time, authErr error) {
	if c.state != Connecting {
		return
	}
	defer c.recoverFault(now)
	c.endpoint.markPending(c)
	c.onHandshake(now, c.exchange.Resume(authErr))
	c.dispatchEvents()
}

func (c *Conn) setCredentials(terms *opening.Terms) {
	if len(terms.Token)+len(terms.Identity) > 0 {
		o := c.needOptional()
		o.token = terms.Token
		o.identity = terms.Identity
	}
}

// open makes the plugins, starts the parts, and moves to the Connected state.
func (c *Conn) open(now mono.Time, terms *opening.Terms) {
	e, cfg := c.endpoint, &c.endpoint.cfg
	c.channels = uint16(terms.Channels)
	c.maxMessage = int32(terms.MaxMessage)
	c.migration = path.NewMigration(c.id, terms.Secret, terms.PeerSecret)
	terms.LinkMTU = min(terms.LinkMTU, cfg.LinkMTU) // see DisableProbing
	c.setCredentials(terms)
	c.canFinish = terms.Extensions.Has(format.ExtensionFinish)
	c.canCancel = terms.Extensions.Has(format.ExtensionCancel)
	c.canBacklog = terms.Extensions.Has(format.ExtensionBacklog)
	c.canLatest = terms.Extensions.Has(format.ExtensionLatest)
	c.canClock = terms.Extensions.Has(format.ExtensionClock)
	if t := c.link.Tap; t != nil {
		t.Record(recording.Event{Kind: recording.Opened})
		t.SenderBlocked(recording.NotBlocked)
	}
	frameCodec := fault.Instance(&cfg.Codec, cfg.Codec.New, codec.Params{Extensions: terms.Extensions})
	transfer := fault.Instance(&cfg.Window, cfg.Window.New, window.Params{
		FirstID: c.id, PeerFirstID: c.link.PeerID, RTT: &c.rtt, MaxBackoff: cfg.Timeout / 10, Extensions: terms.Extensions,
		Allowance: c.sender.Allowance(),
	})
	repairer, _ := transfer.(window.Repairer)
	seed := e.offer.Uint64()
	controller := fault.Instance(&cfg.Congestion, cfg.Congestion.New, congestion.Params{
		Bandwidth: terms.Bandwidth, Seed: seed, Extensions: terms.Extensions,
	})
	c.sender.Open(now, &e.senders, sender.Params{
		Codec: frameCodec, Window: transfer, Repairer: repairer, Controller: controller,
		Queue: &c.queue, Link: &c.link, RTT: &c.rtt, Signals: terms.Extensions.Has(format.ExtensionSignals), Seed: uint8(seed),
	}, terms.LinkMTU, terms.Bandwidth)
	c.joinShaper()
	c.sender.Acker.Enabled = terms.Extensions.Has(format.ExtensionTiming)

	buffer, maxVersions := int64(cfg.ReceiveBuffer), 0
	if c.canLatest {
		maxVersions = format.VersionLimit(c.Channels())
	}
	c.Inbox.Open(buffer, credit.NewReceiver(buffer, c.MaxMessage(), terms.Extensions.Has(format.ExtensionReport)), maxVersions)
	if c.canBacklog {
		c.Inbox.Credit.OnPeerHasBacklogs()
	}
	c.queue.Open(queue.Params{
		Credit: credit.NewSender(buffer, terms.PeerReceiveBuffer),
		Store:  &c.Inbox.Store, RTT: &c.rtt, ConnID: c.id, PeerID: c.link.PeerID, Extensions: terms.Extensions,
	}, maxVersions)
	c.pinger = path.NewPinger(now, cfg.Timeout)
	c.canReset = terms.Extensions.Has(format.ExtensionReset)
	if c.canReset {
		c.pinger.Announce(now) // the first ping has our ticket, and must arrive
	}

	c.state = Connected
	c.opened = true
	c.heardAt = now
	e.opened++
	if c.graceful != nil {
		c.state = Disconnecting
	}
	if size, channel, found := c.queue.DropUnsendable(c.MaxMessage(), c.Channels()); found {
		cause := c.TooLarge(size)
		if channel >= c.Channels() {
			cause = fault.NoSuchChannel(channel, c.Channels())
		}
		c.Abort(now, cause.Error(), cause)
		return
	}
	c.Listener.OnOpened()
}
