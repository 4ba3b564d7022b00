package traffic

import (
	"math"
	"math/rand/v2"
	"sort"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/replay"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/wire"
)

// Source says when one stream sends, and what. Times count from the start of
// the run.
type Source struct {
	scenario.Stream
	index  int
	active scenario.Spans
	warmup time.Duration
	random *rand.Rand
	// playback is nil unless the stream is replayed.
	playback *playback
	// transfers is nil unless the stream is on-off.
	transfers *transfers

	message []byte
	sent    int64
	due     time.Duration // of the message that was last asked for
	early   int64         // how many of those sent were due in the warm-up
	written int64         // how many messages have had their bodies written
	resume  time.Duration // when a greedy stream may next send
}

// NewSource returns the source of a workload's stream with the given index.
func NewSource(stream scenario.Stream, index int, active scenario.Spans, warmup time.Duration, seed uint64) *Source {
	s := &Source{
		Stream: stream, index: index, active: active, warmup: warmup,
		random: rand.New(rand.NewPCG(seed, uint64(index))), message: make([]byte, stream.Size),
	}
	if stream.Replayed() {
		s.playback = newPlayback(stream, index, active)
	}
	if stream.OnOff() {
		s.transfers = &transfers{messages: int64((s.Transfer + s.Size - 1) / s.Size), warmup: warmup, open: map[int64]*transfer{}}
		// Begin replaces this one, so it stays due only if the connection never opens.
		s.scheduleTransfer(warmup)
	}
	return s
}

// Begin starts the stream as its connection opens, so that the handshake does
// not count against the first messages.
func (s *Source) Begin(now time.Duration) {
	if s.playback != nil {
		s.playback.begin(now)
		return
	}
	s.active = s.active.Intersect(scenario.Spans{{From: now, To: scenario.MaxDuration}})
	if s.StartsOn {
		s.scheduleTransfer(now)
	} else if s.OnOff() {
		s.idle(now)
	}
}

func (s *Source) idle(now time.Duration) {
	s.resume = now + time.Duration(s.random.ExpFloat64()*float64(s.Idle))
	s.scheduleTransfer(s.resume)
}

func (s *Source) scheduleTransfer(from time.Duration) {
	due, ever := s.active.From(from)
	s.transfers.schedule(s.sent, due, ever)
}

// Next returns when the next message is due, which may be in the past, or false
// if there are no more.
func (s *Source) Next(now time.Duration) (time.Duration, bool) {
	if s.Timed() {
		return s.dueTime(s.sent)
	}
	return s.active.From(max(now, s.resume))
}

// dueTime counts only the time in which the stream is active.
func (s *Source) dueTime(number int64) (time.Duration, bool) {
	if s.playback != nil {
		return s.playback.dueTime(number)
	}
	return s.active.After(time.Duration(math.Round(float64(number) * 1e9 / s.Hz)))
}

// Adapt fits an adaptive stream's next message to a rate in bits a second. One that
// waits for room has been encoded already, and keeps its size.
func (s *Source) Adapt(rate float64) {
	if s.written != s.sent+1 {
		s.message = s.message[:s.SizeAt(rate)]
	}
}

// Message returns the next message, given the time that Next returned. It is
// valid until the next call.
func (s *Source) Message(due time.Duration) []byte {
	// A sender that is held back asks again and again. Only the header changes
	// meanwhile, so that asking costs little.
	fresh := s.written != s.sent+1
	s.written = s.sent + 1
	s.due = due
	if s.playback != nil {
		if fresh {
			s.playback.write(s.sent, s.message)
		}
		return s.message[:s.recorded().Size]
	}
	h := header{s.index, s.sent, due}
	if fresh {
		h.writeBody(&s.Stream, s.message)
	}
	h.write(&s.Stream, s.message)
	return s.message
}

// recorded returns the next message of a replayed stream.
func (s *Source) recorded() *replay.Message { return &s.playback.messages[s.sent] }

// Options returns the next message's time to live, which may be zero, and whether it
// replaces the earlier one with its key.
func (s *Source) Options() (ttl time.Duration, key uint64, latest bool) {
	if s.playback != nil {
		m := s.recorded()
		return m.TTL, m.Key, m.Latest
	}
	return s.TTL, uint64(s.index), s.Latest
}

// Perishable reports whether a message that the connection refuses is given up,
// as a game gives up a snapshot, and does not wait for room. A recording has only
// messages that were accepted, so those all wait.
func (s *Source) Perishable() bool { return s.Timed() && s.Mode != wire.Reliable && s.playback == nil }

// Accepted moves on to the next message: the connection has taken this one, or it has been dropped.
func (s *Source) Accepted(now time.Duration) {
	s.sent++
	if s.due < s.warmup {
		s.early++
	}
	if s.OnOff() && s.sent%s.transfers.messages == 0 {
		s.idle(now)
	}
}

// Offered returns how many messages should arrive: all that ever fall due for a
// timed stream, and those accepted so far for a greedy one.
func (s *Source) Offered() int64 {
	if !s.Timed() {
		return s.sent
	}
	if s.playback != nil {
		return int64(len(s.playback.messages))
	}
	// Start just under the count, which rounding could put either way.
	count := max(int64(s.active.Length().Seconds()*s.Hz)-1, 0)
	for _, due := s.dueTime(count); due; _, due = s.dueTime(count) {
		count++
	}
	return count
}

// OfferedInWarmup returns how many of the offered messages were due in the warm-up.
func (s *Source) OfferedInWarmup() int64 {
	if !s.Timed() {
		return s.early
	}
	return int64(sort.Search(int(s.Offered()), func(number int) bool {
		due, _ := s.dueTime(int64(number))
		return due >= s.warmup
	}))
}
