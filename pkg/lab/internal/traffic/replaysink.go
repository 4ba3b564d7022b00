package traffic

import (
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/wire"
)

// replayReceiver tells which message of a playback has arrived.
type replayReceiver struct {
	*playback
	// nextUnkeyed is one past the last message that had to keep its order. One with a
	// key need not: it takes the place of the message that it replaces.
	nextUnkeyed int64
	// awaited has the numbers of the messages that are too short for theirs, by their
	// bytes, from when they could have arrived until they do. Listed is the first number
	// that is not there yet.
	awaited map[string][]int64
	listed  int64
}

// receiveReplayed is [Sink.Receive] for a stream of a recording.
func (s *Sink) receiveReplayed(now time.Duration, r *replayReceiver, message []byte) error {
	stream, seen := &s.Streams[r.stream], &s.seen[r.stream]
	inOrder := s.ordered && stream.Mode == wire.Reliable
	var number int64
	switch {
	case len(message) >= numberSize:
		number = int64(message[0]) | int64(message[1])<<8 | int64(message[2])<<16
	case inOrder:
		number = seen.next
	default:
		number = r.infer(now-s.MinDelay, message, stream.Mode)
	}
	if !r.matches(number, message) {
		if len(message) < numberSize {
			return errors.Errorf("a message of %d bytes on channel %d arrived corrupt, twice or out of order", len(message), stream.Channel)
		}
		return errors.Errorf("a message of %d bytes on channel %d arrived corrupt", len(message), stream.Channel)
	}
	keepsOrder := inOrder || len(message) >= numberSize && !r.messages[number].Latest
	if err := s.checkPlace(r.stream, number, r.nextUnkeyed, keepsOrder); err != nil {
		return err
	}
	if keepsOrder {
		r.nextUnkeyed = number + 1
	}
	due, _ := r.dueTime(number)
	s.excuseSilence(r, now-due)
	seen.add(number)
	s.count(now, r.stream, due, len(message))
	return nil
}

// infer returns the number of a message that holds only part of it, or one past the
// last if there is none that was due by this time. Of those with these bytes it takes
// the oldest if they are reliable, and else the newest, since older ones may be lost.
func (r *replayReceiver) infer(dueBy time.Duration, message []byte, mode wire.Mode) int64 {
	for due, more := r.dueTime(r.listed); more && due <= dueBy; due, more = r.dueTime(r.listed) {
		if r.messages[r.listed].Size < numberSize {
			content := string(r.prefix(r.listed))
			r.awaited[content] = append(r.awaited[content], r.listed)
		}
		r.listed++
	}
	alike := r.awaited[string(message)]
	switch last := len(alike) - 1; {
	case last < 0:
		return int64(len(r.messages))
	case mode == wire.Reliable:
		r.awaited[string(message)] = alike[1:]
		return alike[0]
	default:
		r.awaited[string(message)] = alike[:last]
		return alike[last]
	}
}

// excuseSilence keeps a time in which the recording sent nothing from counting as a
// stall. That starts only when the next message could have arrived.
func (s *Sink) excuseSilence(r *replayReceiver, latency time.Duration) {
	stall := &s.stalls[r.stream]
	if due, more := r.dueTime(s.seen[r.stream].next); more && stall.begun {
		stall.last = max(stall.last, due+min(stall.minLatency, latency))
	}
}
