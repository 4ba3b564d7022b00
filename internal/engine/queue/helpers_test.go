package queue_test

import (
	"strings"
	"time"

	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/ordered"
)

const sendBuffer, receiveBuffer, bundleLimit = 16 << 10, 1 << 20, 1100

// fixture is a queue, with the test in the place of its sender.
type fixture struct {
	queue.Queue
	shared queue.Shared
	now    mono.Time
}

// newUnopened gives channels weight 1 and the ordered sequencer, unless they have others.
func newUnopened(channels ...queue.ChannelConfig) *fixture {
	for i := range channels {
		if channels[i].Weight = max(channels[i].Weight, 1); channels[i].Sequencer.New == nil {
			channels[i].Sequencer = ordered.New(ordered.Config{})
		}
	}
	f := &fixture{shared: queue.Shared{Channels: channels, SendBuffer: sendBuffer}, now: mono.Start}
	f.Init(&f.shared)
	return f
}

func newFixture(channels ...queue.ChannelConfig) *fixture {
	f, estimate := newUnopened(channels...), rtt.New()
	f.Open(queue.Params{Credit: credit.NewSender(receiveBuffer, receiveBuffer), Store: new(reassembly.Store), RTT: &estimate}, 0)
	return f
}

// push queues a message, which asks for a notice unless its tag is zero.
func (f *fixture) push(channel int, mode wire.Mode, text string, tag uint64) {
	f.Push(&queue.Send{Channel: channel, Mode: mode, At: f.now, Tag: tag, Notify: tag != 0}, []byte(text), bundleLimit)
}

func (f *fixture) pushWithTTL(size int, ttl time.Duration, tag uint64) {
	f.Push(&queue.Send{Mode: wire.Passive, Tag: tag, Notify: true, At: f.now, TTL: ttl}, make([]byte, size), bundleLimit)
}

// take returns up to most bytes of the next piece, or nil.
func (f *fixture) take(most int) *queue.Piece {
	p := f.PollPiece(f.now)
	if p == nil {
		return nil
	}
	length := min(most, p.Len())
	return new(f.Take(p, length, length))
}

func (f *fixture) takeAll() (pieces []*queue.Piece) {
	for p := f.take(wire.MaxMessage); p != nil; p = f.take(wire.MaxMessage) {
		pieces = append(pieces, p)
	}
	return pieces
}

func (f *fixture) notices() (all []queue.Notice) {
	for f.Notices() > 0 {
		all = append(all, f.PopNotice())
	}
	return all
}

func chunkOf(p *queue.Piece) (c wire.Chunk) {
	p.Describe(&c)
	return c
}

func texts(pieces []*queue.Piece) (all []string) {
	for _, p := range pieces {
		all = append(all, string(chunkOf(p).Data))
	}
	return all
}

func sized(size int) string { return strings.Repeat(".", size) }

func acked(tags ...uint64) (all []queue.Notice) {
	for _, tag := range tags {
		all = append(all, queue.Notice{Tag: tag, Acked: true})
	}
	return all
}
