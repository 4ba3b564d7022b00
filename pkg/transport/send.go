package transport

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/wire"
)

// maxTTL keeps the time of expiry from overflowing.
const maxTTL = 365 * 24 * time.Hour

// SendOption changes how one message is sent.
type SendOption struct {
	ttl                                          time.Duration
	tag, key                                     uint64
	maxUnsent                                    int
	hasTTL, hasMaxUnsent, notify, noWait, latest bool
}

// TTL gives an unreliable or passive message a time to live, counted from when it is queued. Once
// that has passed, the message is neither started nor retransmitted. A message that is partly sent
// by then is finished, if that takes no more than another second.
func TTL(d time.Duration) SendOption { return SendOption{ttl: d, hasTTL: true} }

// Latest makes an unreliable or passive message replace the older one that has this key on its
// channel. The older message is then neither started nor retransmitted, though it is finished if it
// is partly sent. If it is still queued, the replacement may keep its place, and so overtake
// messages with other keys.
//
// An older value never follows a newer one of its key. The last passive value of each key arrives,
// unless its time to live ends: if a later message overtakes it, it is sent again behind that
// message, even a reliable one. Both promises need a peer of a release that has them.
//
// The replacement never overtakes a message that has no key. If an overloaded channel has such
// messages in every tick, the last keys of a tick may never be sent. So give keyed messages a
// channel of their own.
func Latest(key uint64) SendOption { return SendOption{key: key, latest: true} }

// Notify asks for a [Notice] with this tag, when the message is acked or lost.
func Notify(tag uint64) SendOption { return SendOption{tag: tag, notify: true} }

// NoWait makes Send return [ErrWouldBlock] instead of waiting for buffer space.
func NoWait() SendOption { return SendOption{noWait: true} }

// MaxUnsent takes the place of the host's SendBuffer for one call, and is counted in the same way. Like
// TCP_NOTSENT_LOWAT, a small value keeps a bulk sender's queue short, so that what it sends next leaves
// soon. A large one lets a last message into a full buffer. It must be positive.
func MaxUnsent(bytes int) SendOption { return SendOption{maxUnsent: bytes, hasMaxUnsent: true} }

// sendCall is one call to send a message, with its options merged.
type sendCall struct {
	queue.Send
	hasTTL, noWait bool
}

// prepare merges the options, and checks the call against a host with this many channels.
func (s *sendCall) prepare(channels int, options []SendOption) error {
	for _, o := range options {
		s.TTL = cmp.Or(o.ttl, s.TTL)
		s.Tag = cmp.Or(o.tag, s.Tag)
		if o.latest {
			s.Latest = true
			s.Key = o.key
		}
		if o.hasMaxUnsent {
			if o.maxUnsent <= 0 {
				return fault.Invalid("MaxUnsent must be positive, not %d", o.maxUnsent)
			}
			s.MaxUnsent = int64(o.maxUnsent)
		}
		s.hasTTL = s.hasTTL || o.hasTTL
		s.Notify = s.Notify || o.notify
		s.noWait = s.noWait || o.noWait
	}
	switch {
	case s.Channel < 0 || s.Channel >= channels:
		return fault.NoSuchChannel(s.Channel, channels)
	case !s.Mode.Valid():
		return fault.Invalid("%v is not Reliable, Unreliable or Passive", s.Mode)
	case s.hasTTL && s.Mode == wire.Reliable:
		return fault.Invalid("a reliable message cannot have a time to live")
	case s.hasTTL && s.TTL <= 0:
		return fault.Invalid("a time to live must be positive, not %v", s.TTL)
	case s.Latest && s.Mode == wire.Reliable:
		return fault.Invalid("a reliable message cannot be given up for a later one; send it as Passive")
	}
	s.TTL = min(s.TTL, maxTTL)
	return nil
}

// Send queues a copy of data on a channel. If that channel's send buffer is full, it waits until
// there is space or ctx ends. A background host sends the message immediately, or in the next batch
// when many peers are active. A stepped host sends it at the next step or flush.
func (p *Peer) Send(ctx context.Context, channel int, mode wire.Mode, data []byte, options ...SendOption) error {
	h, ctxErr := p.host, ctx.Err() // outside the lock, which every peer shares
	// Fast path: appending to a bundle of small messages needs no checks, clock or events.
	mayJoin := mode == wire.Reliable && len(options) == 0 && ctxErr == nil
	h.driver.Lock()
	p.conn.Prefetch()
	var err error
	if !mayJoin || !p.conn.JoinBundle(channel, data) {
		err = p.send(ctx, ctxErr, channel, mode, data, options)
	}
	if err == nil && p.conn.Pending() {
		h.driver.Kick(len(data))
	}
	h.driver.Unlock()
	return err
}

// send is [Peer.Send] for a message that has not joined a bundle. The host is locked.
func (p *Peer) send(ctx context.Context, ctxErr error, channel int, mode wire.Mode, data []byte, options []SendOption) error {
	h := p.host
	var s sendCall // filled in place: a nested literal is built elsewhere and copied
	s.Channel = channel
	s.Mode = mode
	if err := s.prepare(len(h.cfg.Channels), options); err != nil {
		return err
	}
	if ctxErr != nil {
		return ctxErr
	}
	s.Blocks = h.driver.CanBlock() && !s.noWait
	s.HeldBackAt = h.heldBackAt
	err := p.checkRoom(&s.Send, len(data))
	for err == ErrWouldBlock && !s.noWait { //nolint:errorlint // checkRoom returns it bare
		err = h.driver.WaitForPeer(ctx, &p.writers)
		if err != nil {
			break
		}
		s.At = h.driver.Now()
		if s.Mode == wire.Unreliable {
			h.heldBackAt, s.HeldBackAt = s.At, s.At
		}
		err = p.checkRoom(&s.Send, len(data))
	}
	if err == nil {
		p.conn.Send(&s.Send, data)
	}
	return err
}

// Broadcast queues one copy of data for all of these peers of the host. It never
// waits, so a slow peer holds up no other: it returns the peers that it skipped,
// because they are closed, have no room for the message now, lack the channel, or have a lower MaxMessage.
func (h *Host) Broadcast(peers []*Peer, channel int, mode wire.Mode, data []byte, options ...SendOption) (skipped []*Peer, err error) {
	s := sendCall{Send: queue.Send{Channel: channel, Mode: mode}}
	if err := s.prepare(len(h.cfg.Channels), options); err != nil {
		return nil, err
	}
	if limit := h.cfg.MaxMessage; len(data) > limit {
		return nil, fault.MessageTooLarge(len(data), limit, true)
	}
	if slices.ContainsFunc(peers, func(p *Peer) bool { return p == nil || p.host != h }) {
		return nil, fault.Invalid("a broadcast can go only to peers of its own host")
	}
	payload := queue.NewPayload(mode, data)
	h.driver.Lock()
	defer h.driver.Unlock()
	for _, p := range peers {
		if p.checkRoom(&s.Send, len(data)) != nil {
			skipped = append(skipped, p)
		} else {
			p.conn.SendShared(&s.Send, payload)
		}
	}
	h.driver.Kick(len(data) * len(peers))
	return skipped, nil
}

// Ping asks the peer for a reply, and returns immediately. The ping is repeated until the reply
// comes, which updates [Stats]. An idle connection with a long Timeout may otherwise be silent for
// 15 s. Ping does nothing unless the connection is open.
func (p *Peer) Ping() {
	h := p.host
	h.driver.Lock()
	defer h.driver.Unlock()
	p.conn.Ping(h.driver.Now())
	h.driver.Kick(0)
}

// checkRoom returns nil if the channel can take a message of this size now. It also sets s.At,
// except for reliable messages that need no time, since reading the clock is slow.
func (p *Peer) checkRoom(s *queue.Send, size int) error {
	c := &p.conn
	if p.err != nil {
		return p.err
	}
	if reason, closing := c.Closing(); closing {
		return fmt.Errorf("cannot send: %w", &CloseError{Reason: reason})
	}
	if s.Channel >= c.Channels() {
		return fault.NoSuchChannel(s.Channel, c.Channels())
	}
	if size > c.MaxMessage() {
		return c.TooLarge(size)
	}
	full := c.Full(s)
	if s.At == 0 && (full || s.Mode != wire.Reliable || p.host.cfg.Channels[s.Channel].Sequencer.Timestamps) {
		s.At = p.host.driver.Now()
	}
	if full && !c.MakeRoom(s) {
		return ErrWouldBlock
	}
	return nil
}
