package transport

import (
	"context"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/inbox"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/ring"
)

// Receiver reads one channel of a peer on its own. Its methods are safe from any goroutine.
type Receiver struct {
	peer     *Peer
	messages *inbox.Queue
	notices  *ring.Queue[queue.Notice]
}

// Receiver gives a channel a reader of its own. From then on the channel's messages and notices,
// including those that are unread, no longer come from [Peer.Receive], [Peer.Notice] or [Host.Step].
// A channel can have only one Receiver.
//
// Once a peer has a Receiver, flow control applies to each of its channels. A channel that is read
// slowly fills about half of the free receive buffer, and then only its own sender waits.
func (p *Peer) Receiver(channel int) (*Receiver, error) {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	if channel < 0 || channel >= p.conn.Channels() {
		return nil, fault.NoSuchChannel(channel, p.conn.Channels())
	}
	messages, notices := p.conn.Separate(channel)
	if messages == nil {
		return nil, fault.Invalid("channel %d already has a Receiver", channel)
	}
	if p.conn.AnnounceCredit() {
		p.host.driver.Kick(0)
	}
	return &Receiver{peer: p, messages: messages, notices: notices}, nil
}

// Receive is [Peer.ReceiveInto] for the one channel. buffer may be nil.
func (r *Receiver) Receive(ctx context.Context, buffer []byte) (m Message, err error) {
	if err := ctx.Err(); err != nil {
		return m, err
	}
	p := r.peer
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	for r.messages.Len() == 0 {
		if err := p.await(ctx, &p.readers); err != nil {
			return m, err
		}
	}
	p.take(r.messages, &m, buffer)
	return m, nil
}

// Notice is [Peer.Notice] for the one channel.
func (r *Receiver) Notice(ctx context.Context) (Notice, error) {
	p := r.peer
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	for r.notices.Len() == 0 {
		if err := p.await(ctx, &p.readers); err != nil {
			return Notice{}, err
		}
	}
	return Notice(r.notices.Pop()), nil
}
