// Package queue holds a connection's outgoing messages from Send until they are
// settled, and decides what goes into a frame next.
//
// A message waits on its channel, starts once it has credit and a label from the
// channel's sequencer, and leaves as one [Piece] or several. It is settled when all
// of them are acked, or when it is given up.
package queue

import (
	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/heap"
	"github.com/porous-go/porous/internal/engine/tap"
	"github.com/porous-go/porous/internal/prefetch"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/sequencing"
)

// ChannelConfig is transport.ChannelConfig, with its defaults filled in.
type ChannelConfig struct {
	HighPriority bool
	Weight       int
	Sequencer    sequencing.Factory
}

// Shared is what the queues of one host have in common.
type Shared struct {
	Channels []ChannelConfig
	// SendBuffer is how much each channel takes of messages that have not started.
	SendBuffer int64
	Pool       Pool
	// now is the time of the sequencer call that is running.
	now mono.Time
}

// Params is what a queue learns when its connection opens. All but the credit is
// for the sequencers.
type Params struct {
	Credit         credit.Sender
	Store          *reassembly.Store
	RTT            *rtt.Estimate
	ConnID, PeerID uint32
	Extensions     plugin.Extensions
}

// Events is a set of things that have happened to a queue.
type Events uint8

// The events.
const (
	NeedsPoll Events = 1 << iota // there may be something new to send, or an earlier deadline
	Writable                     // a channel that refused a message has room again
	Noticed                      // there is a notice where there was none
)

// Queue is the sending end of all of a connection's channels. It takes messages
// from [Queue.Init] on, and must not be copied after that.
type Queue struct {
	shared   *Shared
	params   Params
	channels []*channel // each made on first use
	scheduler
	// timed holds the channels that have a timer, for their sequencer or their versions.
	timed []*channel
	// expiring holds the waiting messages that have a time to live. It is allocated on first use.
	expiring *heap.Heap[mono.Time, *message]

	notices *ring.Queue[Notice] // allocated on first use
	tap     *tap.Tap

	// unsettledUnreliable is a part of unsettled.
	unsettled, unsettledUnreliable int32
	// unsentBytes is what has never left, of messages that wait or have started.
	unsentBytes int64
	// progress changes whenever a piece of a message is acked, or the peer reads.
	progress uint32
	// The counts of the peer's latest report.
	peerReads, peerDrops uint32
	// reliables counts the reliable messages ever queued. A bundle counts as one.
	reliables uint32

	unreliableDropped bool
	// maxVersions is the [format.VersionLimit], or zero if the peer takes no key headers.
	maxVersions uint16
	events      Events
}

// Init prepares a zero Queue.
func (q *Queue) Init(shared *Shared) { q.shared = shared }

// Open lets messages start. maxVersions is zero unless the peer has the extension "latest".
func (q *Queue) Open(p Params, maxVersions int) {
	q.params = p
	q.maxVersions = uint16(maxVersions)
}

// Flushed reports whether every message has been settled that is worth waiting for.
func (q *Queue) Flushed() bool {
	return q.unsettled == 0 || q.unreliableDropped && q.unsettled == q.unsettledUnreliable
}

// UnsentBytes returns how many bytes of messages have never left.
func (q *Queue) UnsentBytes() int64 { return q.unsentBytes }

// Progress returns a number that changes whenever the queue gets nearer to empty.
func (q *Queue) Progress() uint32 { return q.progress }

// PollEvents returns what has happened since the last call.
func (q *Queue) PollEvents() (events Events) {
	events, q.events = q.events, 0
	return events
}

func (q *Queue) channel(index int) *channel {
	if index >= len(q.channels) {
		q.channels = append(q.channels, make([]*channel, index+1-len(q.channels))...)
	}
	if q.channels[index] == nil {
		q.channels[index] = newChannel(q, index)
	}
	return q.channels[index]
}

// usedChannel returns nil for one that has not been made.
func (q *Queue) usedChannel(index int) *channel {
	if uint(index) >= uint(len(q.channels)) {
		return nil
	}
	return q.channels[index]
}

// wakeCreditWaiter follows every change of the credit.
func (q *Queue) wakeCreditWaiter() {
	if a := q.params.Credit.PollWoken(); a != nil {
		ch := q.channels[a.Channel]
		ch.setBlocker(recording.NotBlocked)
		q.schedule(ch)
	}
}

// messages yields all that are on a channel's lists. The one just yielded may be removed.
func (q *Queue) messages(yield func(*message) bool) {
	for _, ch := range q.channels {
		if ch == nil {
			continue
		}
		for m := range ch.messages {
			if !yield(m) {
				return
			}
		}
	}
}

// messages is [Queue.messages] for one channel, oldest first.
func (ch *channel) messages(yield func(*message) bool) {
	for _, list := range [...]messageList{ch.started, ch.waiting} {
		for m := list.front; m != nil; {
			next := m.next
			if !yield(m) {
				return
			}
			m = next
		}
	}
}

// Prefetch is for the first few channels, their sequencers and their oldest messages.
func (q *Queue) Prefetch(depth prefetch.Depth) {
	const maxChannels = 4
	for i := range min(len(q.channels), maxChannels) {
		if depth == 1 {
			prefetch.Value(&q.channels[i])
		} else if ch := q.channels[i]; depth == 2 {
			prefetch.Value(ch)
		} else if ch != nil {
			prefetch.Plugin(ch.sequencer)
			prefetch.Value(ch.started.front)
			prefetch.Value(ch.waiting.front)
		}
	}
}
