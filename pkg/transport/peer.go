package transport

import (
	"context"
	"net/netip"
	"sync/atomic"

	"github.com/porous-go/porous/internal/driver"
	"github.com/porous-go/porous/internal/engine"
	"github.com/porous-go/porous/internal/engine/inbox"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// Peer is one connection. Its methods are safe from any goroutine.
type Peer struct {
	host *Host
	// readers wait for a message or a notice, and writers for room or a change
	// of state.
	readers, writers driver.Gate
	// For Step: whether it is in the event queue, and which events it has yet to give.
	queued, connectPending, disconnectPending bool
	noticesTurn                               bool
	// connected says that it has been handed out as open. A peer that was not dialed has no events before.
	connected bool
	// err is why the connection ended.
	err error
	// value is the application's, of a type that only it knows.
	value atomic.Pointer[any]

	conn engine.Conn
}

// Message is a message that has been received.
type Message struct {
	Channel int
	Mode    wire.Mode
	// Data belongs to the caller.
	Data []byte
	// Arrived is when the frame that completed the message reached this machine, on the clock of
	// [Host.Now]. For a message that waited for an earlier one, or in a jitter buffer, it is when
	// that wait ended. It is zero unless the host has [Config.ArrivalTimes].
	Arrived mono.Time
}

// Notice is the outcome of a message that was sent with [Notify].
type Notice struct {
	Channel int
	Tag     uint64
	// Acked says that the other application can read the message, even if the connection now ends.
	// If the message was not reliable, its channel may instead have skipped it for a newer one. If
	// Acked is false, the message is not known to have arrived.
	Acked bool
}

// Receive returns the next message of any channel that has no [Receiver]. Channels of high priority
// are read first. Once the connection has ended and its messages have been read, it returns why it
// ended.
func (p *Peer) Receive(ctx context.Context) (Message, error) { return p.ReceiveInto(ctx, nil) }

// ReceiveInto is [Peer.Receive] without an allocation: the message's data is
// appended to buffer[:0].
func (p *Peer) ReceiveInto(ctx context.Context, buffer []byte) (m Message, err error) {
	if err := ctx.Err(); err != nil {
		return m, err
	}
	h := p.host
	h.driver.Lock()
	for err == nil && p.conn.Inbox.Len() == 0 {
		err = p.await(ctx, &p.readers)
	}
	if err == nil {
		p.take(p.conn.Inbox.Next(), &m, buffer)
	}
	h.driver.Unlock()
	return m, err
}

func (p *Peer) take(q *inbox.Queue, m *Message, buffer []byte) {
	if p.conn.Inbox.Read(q, (*inbox.Message)(m), buffer) && p.conn.AnnounceCredit() {
		p.host.driver.Kick(0)
	}
}

// Notice returns the next outcome of a message that was sent with [Notify]. Each such message gets
// exactly one notice, at the latest when the connection ends. A notice that is already waiting is
// returned even if ctx has ended.
func (p *Peer) Notice(ctx context.Context) (Notice, error) {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	for p.conn.Notices() == 0 {
		if err := p.await(ctx, &p.readers); err != nil {
			return Notice{}, err
		}
	}
	return Notice(p.conn.ReadNotice()), nil
}

// await waits at a gate, unless the connection has ended.
func (p *Peer) await(ctx context.Context, g *driver.Gate) error {
	if p.err != nil {
		return p.err
	}
	return p.host.driver.WaitForPeer(ctx, g)
}

func (p *Peer) awaitOpen(ctx context.Context) error {
	h, c := p.host, &p.conn
	h.driver.Lock()
	defer h.driver.Unlock()
	for !c.Opened() {
		if err := p.await(ctx, &p.writers); err != nil {
			c.Abort(h.driver.Now(), err.Error(), err)
			h.driver.Kick(0)
			h.events.forget(p)
			return err
		}
	}
	return nil
}

// State returns the stage that the connection has reached.
func (p *Peer) State() State {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	return State(p.conn.State())
}

// Err returns why the connection ended, or nil if it has not.
func (p *Peer) Err() error {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	return p.err
}

// Channels returns how many channels the connection has. With [Config.MinChannels] that may be fewer
// than the host's, once it is open.
func (p *Peer) Channels() int {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	return p.conn.Channels()
}

// Addr returns the peer's address. It changes if the peer moves.
func (p *Peer) Addr() netip.AddrPort {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	return p.conn.Addr()
}

// Host returns the host that the peer belongs to. One that [Dial] made closes when
// this peer ends.
func (p *Peer) Host() *Host { return p.host }

// Credentials returns the token that the peer presented and the key that it
// proved. Either may be empty, and neither may be modified.
func (p *Peer) Credentials() (token, identity []byte) {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	return p.conn.Credentials()
}
