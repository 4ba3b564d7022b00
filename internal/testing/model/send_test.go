package model

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/pkg/errors"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
)

// On the wire, bundleMark starts a bundle, and keyMark a key header (docs/wire-format.md).
const (
	bundleMark = "\xb7\xfe\x9d"
	keyMark    = "\xb7\xfd"
)

// prefix is a start of a message that the engine could take for its own.
type prefix string

func (p prefix) String() string { return strconv.Quote(string(p)) }

var prefixes = []prefix{
	bundleMark,
	bundleMark,
	keyMark,
	prefix(format.KeyHeader{}.Append(nil)) + bundleMark,
	prefix(format.KeyHeader{Version: 100, Floor: 100, Key: 1}.Append(nil)),
}

// randomText is what messages are cut from, which spares a copy of each.
var randomText = func() string {
	text := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(text) // it never fails
	return string(text)
}()

// draft describes a message that is to be sent.
type draft struct {
	Channel int
	Mode    porous.Mode
	Size    int
	TTL     time.Duration
	Notify  bool
	// Prefix takes the place of the first random bytes.
	Prefix prefix
	// MaxUnsent is zero for none.
	MaxUnsent int
	// Latest has it sent with the Key.
	Latest bool
	Key    uint64
}

func (e *endpoint) drawDraft() draft {
	limit := e.sizeLimit()
	d := draft{
		Channel: e.IntN(len(e.channels)),
		Mode:    pick(e.dice, porous.Reliable, porous.Reliable, porous.Unreliable, porous.Passive),
		Size:    min(limit, pick(e.dice, 0, e.IntN(8), e.IntN(60), e.IntN(300), e.IntN(1500), e.IntN(5000), e.IntN(limit), limit)),
		Notify:  !e.oneIn(3),
	}
	if e.oneIn(4) {
		d.Prefix = pick(e.dice, prefixes...)
	}
	if e.oneIn(6) {
		d.MaxUnsent = pick(e.dice, 1, 300, 5000)
	}
	if d.Mode != porous.Reliable && e.oneIn(3) {
		d.TTL = e.upTo(pick(e.dice, 20*time.Millisecond, time.Second))
	}
	if d.Mode != porous.Reliable && e.oneIn(3) {
		d.Latest, d.Key = true, e.drawKey()
	}
	return d
}

func (d dice) drawKey() uint64 { return pick[uint64](d, 0, 1, 2, math.MaxUint64) }

// compose fills a message with random bytes. A short one that its receivers could
// mistake for an earlier one is made longer, unless their order tells them apart.
func (w *world) compose(d draft, senders ...*endpoint) (*message, []porous.SendOption) {
	w.lastTag++
	m := &message{tag: w.lastTag, notify: d.Notify, ttl: d.TTL, keyed: d.Latest, key: d.Key, maxUnsent: d.MaxUnsent, sentAt: w.Now()}
	inSequence := d.Mode == porous.Reliable && senders[0].channels[d.Channel].ordered
	for attempt := 0; ; attempt++ {
		size := d.Size + attempt/8
		data := randomText[w.IntN(len(randomText)-size):][:size]
		if d.Prefix != "" {
			data = (string(d.Prefix) + data)[:size]
		}
		m.content = content{d.Channel, d.Mode, data}
		if inSequence || !slices.ContainsFunc(senders, func(e *endpoint) bool { return e.used[m.content] }) {
			break
		}
	}
	var options []porous.SendOption
	if d.Notify {
		options = append(options, porous.Notify(m.tag))
	}
	if d.TTL > 0 {
		options = append(options, porous.TTL(d.TTL))
	}
	if d.Latest {
		options = append(options, porous.Latest(d.Key))
	}
	if d.MaxUnsent > 0 {
		options = append(options, porous.MaxUnsent(d.MaxUnsent))
	}
	return m, options
}

// send returns the message, or nil if it was not accepted.
func (e *endpoint) send(d draft) *message {
	if !e.usable() {
		return nil
	}
	m, options := e.compose(d, e)
	e.scratch = append(e.scratch[:0], m.data...)
	data, queued := e.scratch, e.peer.Stats().Queued
	err := e.peer.Send(context.Background(), m.channel, m.mode, data, options...)
	clear(data) // Send must have made a copy
	if errors.Is(err, porous.ErrWouldBlock) {
		e.seen.add(featureFullChannel, true)
		// Large messages cost little more than their size, so these have not filled the send buffer.
		e.seen.add(featureMaxUnsent, d.MaxUnsent > 0 && !d.Latest && d.Size >= 1000 && queued < e.app.limits.SendBuffer/4)
		return nil
	}
	if errors.Is(err, porous.ErrTooLarge) && len(data) > e.sizeLimit() {
		return nil
	}
	require.NoError(e.t, err, "%s sending %v", e.name, m)
	// A message that joins a bundle is queued with its length byte.
	e.seen.add(featureBundle, e.peer.Stats().Queued == queued+1+len(data))
	return e.record(*m)
}

func (a *app) broadcast(d draft) {
	var ends []*endpoint
	var peers []*porous.Peer
	for _, e := range a.ends {
		if e.known {
			ends, peers = append(ends, e), append(peers, e.peer)
		}
	}
	if len(ends) == 0 {
		return
	}
	m, options := a.compose(d, ends...)
	data := []byte(m.data)
	skipped, err := a.host.Broadcast(peers, m.channel, m.mode, data, options...)
	require.NoError(a.t, err)
	clear(data)
	for _, e := range ends {
		if !slices.Contains(skipped, e.peer) {
			e.record(*m)
		}
	}
	a.seen.add(featureBroadcast, len(peers)-len(skipped) >= 2)
	a.seen.add(featureKeyedBroadcast, len(peers)-len(skipped) >= 2 && d.Latest)
}

func (e *endpoint) record(m message) *message {
	m.framesBefore = e.peer.Stats().FramesSent
	if m.maxUnsent > 0 {
		m.unsentAhead = e.waitingAtLeast(m.channel) - len(m.data)
	}
	if m.keyed {
		e.lastValues[m.channelKey()] = &m
	}
	e.sent, e.used[m.content] = append(e.sent, &m), true
	if m.reliable() {
		e.unreadReliable++
	}
	if m.notify {
		e.unnoticed++
	}
	return &m
}

// waitingAtLeast returns a lower bound on the bytes of a channel's messages that have not started.
func (e *endpoint) waitingAtLeast(channel int) int {
	stats := e.peer.Stats()
	restOfStarted := stats.Unsent - stats.Queued // of all channels
	return e.peer.ChannelStats(channel).Unsent - restOfStarted
}

func (e *endpoint) cancel(m *message) {
	queued := e.peer.Stats().Queued
	if !e.peer.Cancel(m.channel, m.tag) {
		return
	}
	e.note("%s cancels %v", e.name, m)
	if m.reliable() {
		e.unreadReliable--
		m.withdrawn = len(m.data) > 0 && e.peer.Stats().Queued == queued
		e.seen.add(featureCancelStarted, m.withdrawn)
	}
	m.cancelled = true
}

// flood keeps a channel full, until it has sent so many messages.
type flood struct {
	draft
	left int
}

func (e *endpoint) startFlood(d draft, count int) {
	e.note("%s floods %d of %+v", e.name, count, d)
	e.floods = append(e.floods, &flood{d, count})
	e.pumpFloods()
}

func (e *endpoint) pumpFloods() {
	for _, f := range e.floods {
		for f.left > 0 && e.send(f.draft) != nil {
			f.left--
		}
	}
}

// tickTime is the pace of a stream.
const tickTime = 20 * time.Millisecond

// startStream sends these drafts in each tick, and does not retry one that is refused.
func (e *endpoint) startStream(ticks int, drafts ...draft) {
	e.note("%s streams %d ticks of %d like %+v", e.name, ticks, len(drafts), drafts[0])
	restsBefore := e.restsBegun
	for tick := range ticks {
		e.After(time.Duration(tick)*tickTime, func() {
			if e.restsBegun != restsBefore {
				return
			}
			for _, d := range drafts {
				e.send(d)
			}
		})
	}
}
