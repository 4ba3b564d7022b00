package traffic

import (
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/wire"
)

// Expectation is what a flow's receiver is told beforehand.
type Expectation struct {
	Streams  []scenario.Stream
	Timeline record.Timeline
	// Overlap is the time in which all competing flows are sending.
	Overlap scenario.Spans
	// Active is when this flow sends. A remote server has no use for it.
	Active scenario.Spans `json:"-"`
	// Sources say what was due when, which replays and completion times need.
	Sources []*Source `json:"-"`
	// MinDelay is a lower bound on every message's delay, for a replay.
	MinDelay time.Duration `json:"-"`
}

// Sink checks and counts the messages of one flow.
type Sink struct {
	Expectation
	ordered  bool
	seen     []seen
	stalls   []stall
	replays  []*replayReceiver
	arrivals *record.Arrivals
	// messages counts those of the warm-up too.
	messages int64
}

// NewSink returns a sink that counts into arrivals. Ordered says whether the
// stack promises order.
func NewSink(expect Expectation, ordered bool, arrivals *record.Arrivals) *Sink {
	arrivals.StepPayload = make([]int64, expect.Timeline.Steps())
	arrivals.Streams = make([]record.StreamArrivals, len(expect.Streams))
	s := &Sink{
		Expectation: expect, ordered: ordered, arrivals: arrivals,
		seen:   make([]seen, len(expect.Streams)),
		stalls: slices.Repeat([]stall{{warmup: expect.Timeline.Warmup}}, len(expect.Streams)),
	}
	for _, source := range expect.Sources {
		if source.playback != nil {
			s.replays = append(s.replays, &replayReceiver{playback: source.playback, awaited: map[string][]int64{}})
		}
	}
	return s
}

// Receive takes a message. An error says which guarantee the stack has broken.
func (s *Sink) Receive(now time.Duration, channel int, mode wire.Mode, message []byte) error {
	for _, r := range s.replays {
		if stream := &s.Streams[r.stream]; stream.Channel == channel && stream.Mode == mode {
			return s.receiveReplayed(now, r, message)
		}
	}
	h, intact := parse(s.Streams, message)
	if !intact {
		return errors.Errorf("a message of %d bytes on channel %d arrived corrupt", len(message), channel)
	}
	stream, seen := &s.Streams[h.stream], &s.seen[h.stream]
	if channel != stream.Channel {
		return errors.Errorf("%s message %d of channel %d arrived on channel %d", stream.Mode, h.number, stream.Channel, channel)
	}
	if err := s.checkPlace(h.stream, h.number, seen.next, true); err != nil {
		return err
	}
	seen.add(h.number)

	if stream.OnOff() && s.Sources != nil {
		s.Sources[h.stream].transfers.onDelivery(now, h.number)
	}
	s.count(now, h.stream, h.due, len(message))
	return nil
}

// checkPlace refuses a message that has arrived before, or that an ordered stack should
// not have delivered where next was the one to come.
func (s *Sink) checkPlace(index int, number, next int64, keepsOrder bool) error {
	switch stream := &s.Streams[index]; {
	case s.seen[index].has(number):
		return errors.Errorf("%s message %d on channel %d arrived twice", stream.Mode, number, stream.Channel)
	case s.ordered && keepsOrder && (number < next || number > next && stream.Mode == wire.Reliable):
		return errors.Errorf("%s message %d on channel %d arrived out of order, where %d was next", stream.Mode, number, stream.Channel, next)
	}
	return nil
}

func (s *Sink) count(now time.Duration, index int, due time.Duration, bytes int) {
	stream, latency := &s.Streams[index], now-due
	all, own := s.arrivals, &s.arrivals.Streams[index]
	s.messages++
	s.countPayload(now, own, int64(bytes))
	if stream.Timed() {
		s.stalls[index].onDelivery(now, latency, s.Active)
	}
	if due < s.Timeline.Warmup {
		return
	}
	all.Messages++
	own.Messages++
	if !stream.Timed() {
		all.Transit.Add(latency)
		return
	}
	own.Latency.Add(latency)
	if stream.OnTime(latency) {
		own.OnTime++
	}
}

func (s *Sink) countPayload(now time.Duration, own *record.StreamArrivals, size int64) {
	all := s.arrivals
	step, inRun := s.Timeline.Index(now)
	if inRun {
		all.StepPayload[step] += size
	}
	if inRun && now < s.Timeline.Warmup {
		all.WarmupPayload += size
		return
	}
	all.Payload += size
	if inRun {
		own.RunPayload += size
	}
	if s.Overlap.Has(now) {
		all.Overlap += size
	}
}

// Messages returns how many have arrived.
func (s *Sink) Messages() int64 { return s.messages }

// Finish completes the timing. A reliable message that never came counts as late
// as the end, so that losing messages cannot improve a stack's latency or stall.
// CutOff says that the connection has failed.
func (s *Sink) Finish(end time.Duration, sources []*Source, cutOff bool) {
	for _, r := range s.replays {
		s.excuseSilence(r, s.stalls[r.stream].minLatency)
	}
	for i, source := range sources {
		if source.OnOff() {
			s.arrivals.Streams[i].Completion = source.transfers.finish(end, source.sent, cutOff)
		}
		if !source.Timed() {
			continue
		}
		offered, own := source.Offered(), &s.arrivals.Streams[i]
		early := source.OfferedInWarmup()
		if offered == early {
			continue
		}
		firstDue, _ := source.dueTime(0)
		awaited, _ := source.dueTime(offered - 1)
		if source.Mode == wire.Reliable && own.Messages < offered-early {
			awaited = end - s.stalls[i].minLatency
			for number := max(s.seen[i].first, early); number < offered; number++ {
				if due, _ := source.dueTime(number); !s.seen[i].has(number) {
					own.Latency.Add(end - due)
				}
			}
		}
		own.Measured = true
		own.Stall = s.stalls[i].finish(firstDue, awaited, s.Active)
	}
}

// seen remembers which of the latest four million numbers have arrived.
type seen struct {
	bits  []uint64
	first int64 // the number of the first bit
	next  int64 // one past the highest number
}

const seenWords = 1 << 16

func (s *seen) has(number int64) bool {
	bit := number - s.first
	return bit >= 0 && bit/64 < int64(len(s.bits)) && s.bits[bit/64]>>(bit%64)&1 == 1
}

func (s *seen) add(number int64) {
	s.next = max(s.next, number+1)
	if excess := (number-s.first)/64 - (seenWords - 1); excess > 0 {
		s.bits = s.bits[min(excess, int64(len(s.bits))):]
		s.first += 64 * excess
	}
	bit := number - s.first
	if bit < 0 {
		return
	}
	if short := int(bit/64) + 1 - len(s.bits); short > 0 {
		s.bits = append(s.bits, make([]uint64, short)...)
	}
	s.bits[bit/64] |= 1 << (bit % 64)
}
