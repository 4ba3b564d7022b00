package playout

import (
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// The wire format.
const (
	kindRequest = 1
	kindReply   = 2
	microsSize  = 4
)

// Tuned values. The minimum of n samples is about 1/n of the jitter above the true minimum, so the
// rate of requests follows the jitter, and a steady path costs few.
const (
	// intervalAtUnitJitter is the poll interval where successive round trips differ by 1 ms. It
	// keeps the error well under 1 ms with up to 20 ms of jitter each way.
	intervalAtUnitJitter = 300 * time.Millisecond
	// Requests that are closer than minInterval meet the same queue, and tell little more.
	minInterval = 17 * time.Millisecond
	maxInterval = 250 * time.Millisecond
	// initialJitter is assumed until it is measured, so a stream starts at the highest rate.
	initialJitter = 50 * time.Millisecond
	// jitterSmoothing is about how many samples the jitter is a mean of.
	jitterSmoothing = 16
)

// exchange is both sides of the requests and replies that measure the peer's clock.
type exchange struct {
	clock  clock
	filter offsetFilter
	// jitter is the mean difference between successive round trips.
	jitter, lastRoundTrip time.Duration
	requestedAt           mono.Time
	requestPending        bool
	// messageDelay is the minimum forward delay of a message since the last reply.
	messageDelay    micros
	hasMessageDelay bool
	// reply is T2 − T1 of the peer's newest request.
	reply        micros
	replyPending bool
}

// peerClock returns the estimated reading of the peer's clock, if there is an estimate.
func (e *exchange) peerClock(now mono.Time) (reading micros, ok bool) {
	return e.clock.read(now) - e.filter.offset, e.filter.isValid(now)
}

func (e *exchange) nextRequest() mono.Time {
	interval := intervalAtUnitJitter * time.Millisecond / max(e.jitter, 1)
	return e.requestedAt.Add(min(max(interval, minInterval), maxInterval))
}

// poll asks for a request if one is due.
func (e *exchange) poll(now mono.Time) {
	if !e.filter.isValid(now) {
		e.jitter = initialJitter
	}
	if e.nextRequest().Due(now) {
		e.requestedAt = now
		e.requestPending = true
	}
}

func (e *exchange) signalPending() bool { return e.requestPending || e.replyPending }

// appendSignal reads the clock only now, so that a wait for room is no part of a delay.
func (e *exchange) appendSignal(dst []byte, now mono.Time) []byte {
	switch {
	case e.replyPending:
		e.replyPending = false
		dst = wire.AppendUint(append(dst, kindReply), uint32(e.reply), microsSize)
	case e.requestPending:
		e.requestPending = false
		dst = append(dst, kindRequest)
	default:
		return dst
	}
	return wire.AppendUint(dst, uint32(e.clock.read(now)), microsSize)
}

func (e *exchange) handleSignal(now mono.Time, signal []byte) error {
	r := wire.NewReader(signal)
	switch r.Byte() {
	case kindRequest:
		e.reply = e.clock.read(now) - micros(r.Uint(microsSize))
		e.replyPending = true
	case kindReply:
		reverse := micros(r.Uint(microsSize))
		forward := e.clock.read(now) - micros(r.Uint(microsSize))
		e.onReply(now, delays{forward, reverse})
	}
	return errors.Wrap(r.Err(), "a clock signal is too short")
}

// onTimestamp takes a new message as one more sample of the forward delay, which costs no bytes.
func (e *exchange) onTimestamp(now mono.Time, timestamp uint16) {
	reading, ok := e.peerClock(now)
	if !ok {
		return
	}
	// It counts from the start of its unit, as a sample may be too long but never too short.
	delay := e.filter.offset + toMicros(ageOf(timestamp, reading)+timestampUnit/2)
	if e.hasMessageDelay {
		delay = lesser(delay, e.messageDelay)
	}
	e.messageDelay = delay
	e.hasMessageDelay = true
}

func (e *exchange) onReply(now mono.Time, sample delays) {
	if e.filter.isValid(now) {
		e.jitter += ((sample.roundTrip() - e.lastRoundTrip).Abs() - e.jitter) / jitterSmoothing
	}
	e.lastRoundTrip = sample.roundTrip()
	if e.hasMessageDelay && e.filter.isValid(now) {
		sample.forward = lesser(sample.forward, e.messageDelay)
	}
	e.hasMessageDelay = false
	e.filter.add(now, sample)
}
