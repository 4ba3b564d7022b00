package engine

import (
	"net/netip"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/inbox"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
)

// A bundle leaves this much of a frame to the codec.
const bundleHeadroom = 32

// State returns the stage that the connection has reached.
func (c *Conn) State() State { return c.state }

// Dialed reports whether this side began the connection.
func (c *Conn) Dialed() bool { return c.dialed }

// Opened reports whether it has ever been connected.
func (c *Conn) Opened() bool { return c.opened }

// Addr returns the peer's address.
func (c *Conn) Addr() netip.AddrPort { return c.link.Remote }

// Credentials returns the token that the peer presented and the key that it proved.
func (c *Conn) Credentials() (token, identity []byte) {
	if c.optional == nil {
		return nil, nil
	}
	return c.optional.token, c.optional.identity
}

// Pending reports whether the connection waits for the endpoint's next Flush.
func (c *Conn) Pending() bool { return c.pending }

// MaxMessage returns the size of the largest message that may be sent.
func (c *Conn) MaxMessage() int { return int(c.maxMessage) }

// Channels returns how many channels may be used.
func (c *Conn) Channels() int { return int(c.channels) }

// TooLarge returns the error for an outgoing message that exceeds MaxMessage.
func (c *Conn) TooLarge(size int) error {
	return fault.MessageTooLarge(size, c.MaxMessage(), c.MaxMessage() == c.endpoint.cfg.MaxMessage)
}

// Full reports whether a channel takes a message only if [Conn.MakeRoom] says so.
func (c *Conn) Full(s *queue.Send) bool { return c.queue.Full(s) }

// MakeRoom drops expired and stale messages from a full channel, and reports whether the channel
// can take the message now. If not, [Listener.OnWritable] will say when to try again.
func (c *Conn) MakeRoom(s *queue.Send) bool {
	room := c.queue.MakeRoom(s)
	c.dispatchEvents()
	return room
}

// Send queues a copy of data. The connection must be neither closing nor ended.
func (c *Conn) Send(s *queue.Send, data []byte) {
	c.queue.Push(s, data, c.bundleLimit())
	c.dispatchEvents()
}

// JoinBundle is Send's fast path for a flood of small messages: see [queue.Queue.JoinBundle]. It
// may be called in any state, and with any channel.
func (c *Conn) JoinBundle(channel int, data []byte) bool {
	return c.graceful == nil && c.link.Tap == nil && c.queue.JoinBundle(channel, data, c.bundleLimit())
}

func (c *Conn) bundleLimit() int {
	return min(c.sender.MTU()-c.link.Overhead()-bundleHeadroom, c.MaxMessage())
}

// SendShared is Send for a payload that other connections have too.
func (c *Conn) SendShared(s *queue.Send, p queue.Payload) {
	c.queue.PushShared(s, p)
	c.dispatchEvents()
}

// Separate gives a channel's messages and notices queues of their own. It returns nil if the
// channel already has them.
func (c *Conn) Separate(channel int) (*inbox.Queue, *ring.Queue[queue.Notice]) {
	messages := c.Inbox.Separate(uint16(channel))
	if messages == nil {
		return nil, nil
	}
	return messages, c.queue.SeparateNotices(channel)
}

// AnnounceCredit makes the connection pending if the freed credit is worth a ping, or the
// next ping is far off. It reports whether it did. It must follow each read that frees credit.
func (c *Conn) AnnounceCredit() (pending bool) {
	pending = !c.pending && c.isOpen() && (c.Inbox.Credit.Urgent() || c.pinger.Idle())
	if pending {
		c.endpoint.markPending(c)
	}
	return pending
}

// Ping schedules a ping for the next poll, if the connection is open.
func (c *Conn) Ping(now mono.Time) {
	if c.isOpen() {
		c.pinger.Announce(now)
		c.endpoint.markPending(c)
	}
}

// Notices returns how many notices wait to be read.
func (c *Conn) Notices() int { return c.queue.Notices() }

// ReadNotice removes the oldest notice. There must be one.
func (c *Conn) ReadNotice() queue.Notice { return c.queue.PopNotice() }

// Cancel gives up the message with this tag, and reports whether it did: see [queue.Queue.Cancel].
func (c *Conn) Cancel(now mono.Time, channel int, tag uint64) bool {
	cancelled := c.queue.Cancel(now, channel, tag, c.canCancel)
	c.dispatchEvents()
	if cancelled {
		c.endpoint.markPending(c) // a flush may be over
	}
	return cancelled
}

// Progress is [queue.Queue.MessageProgress].
func (c *Conn) Progress(channel int, tag uint64) (acked, size int, ok bool) {
	return c.queue.MessageProgress(channel, tag)
}
