package model

import (
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/mono"
)

func checkSizes(s *side) error {
	for _, m := range s.sent {
		if m.readAt != 0 && len(m.data) > s.sizeLimit() {
			return errors.Errorf("%v was read, though the limit is %d", m, s.sizeLimit())
		}
	}
	return nil
}

// checkOrder lets a message with a key pass older ones with other keys. A passive one with a key
// may also come late, since it is retransmitted as a new message if it has been overtaken.
func checkOrder(s *side) error {
	// ahead holds each channel's messages that may yet be read.
	ahead := make([][]*message, len(s.channels))
	for _, m := range s.sent {
		ahead[m.channel] = append(ahead[m.channel], m)
	}
	for _, r := range s.other.reads {
		if !s.channels[r.channel].ordered {
			continue
		}
		rest := ahead[r.channel]
		i := slices.Index(rest, r.message)
		if i < 0 && mayComeLate(s, r.message) {
			continue // the newer one has shown that no earlier reliable message is missing
		}
		if i < 0 {
			return errors.Errorf("%v was read after a newer one", r.message)
		}
		if missing := slices.IndexFunc(rest[:i], (*message).reliable); missing >= 0 {
			return errors.Errorf("%v was read before %v", r.message, rest[missing])
		}
		next := i + 1
		for r.message.keyed && next > 0 && rest[next-1].keyed {
			next--
		}
		ahead[r.channel] = rest[next:]
	}
	return nil
}

// mayComeLate reports whether m is a passive message with a key whose first attempt can have failed:
// on the path, or at a receiver that was not open yet or had no room.
func mayComeLate(s *side, m *message) bool {
	if !m.keyed || m.mode != porous.Passive {
		return false
	}
	return mayBeOvertakenBy(s, m, m.readAt) || slices.ContainsFunc(s.other.lags, func(lag span) bool {
		return lag.from <= m.readAt && (lag.to == 0 || lag.to >= m.sentAt)
	})
}

// checkPriority leaves out what a Receiver has read, and needs the times of arrival.
func checkPriority(s *side) error {
	var lastNormal read
	for _, r := range s.other.reads {
		switch {
		case r.byReceiver:
		case !s.channels[r.channel].highPriority:
			lastNormal = r
		case r.arrived != 0 && r.arrived.Add(s.other.clockStep) < lastNormal.at:
			return errors.Errorf("%v waited from %v, and %v was read before it at %v", r.message, clock(r.arrived), lastNormal.message, clock(lastNormal.at))
		}
	}
	return nil
}

func checkAcked(s *side) error {
	for i, m := range s.sent {
		if m.acked && m.readAt == 0 && (m.reliable() || m.cancelled || !mayBeOvertakenBy(s, m, m.noticeAt) || !maySkip(s.channels[m.channel], m, mayLeaveAfter(s, i))) {
			return errors.Errorf("%v was acked at %v, and could not be read", m, clock(m.noticeAt))
		}
	}
	return nil
}

// mayLeaveAfter returns the messages that may have left after s.sent[i]: the newer ones,
// those that it may have passed, and passive values that may have been sent again.
func mayLeaveAfter(s *side, i int) []*message {
	m := s.sent[i]
	var passed []*message
	for _, older := range slices.Backward(s.sent[:i]) {
		if !m.keyed || older.channel == m.channel && !older.keyed {
			break
		}
		if older.channel == m.channel && older.key != m.key && !older.readAt.Due(m.sentAt) && !older.noticeAt.Due(m.sentAt) {
			passed = append(passed, older)
		}
	}
	for _, older := range s.sent[:i] {
		if older.channel == m.channel && older.readAt > m.sentAt && mayComeLate(s, older) {
			passed = append(passed, older)
		}
	}
	return append(passed, s.sent[i+1:]...)
}

// mayBeOvertakenBy reports whether a newer message can have got there first, by this time. That takes
// loss or reordering while m was on its way, or a receiver that was not open yet.
func mayBeOvertakenBy(s *side, m *message, t mono.Time) bool {
	next, _ := slices.BinarySearch(s.disturbances, m.sentAt)
	return next < len(s.disturbances) && s.disturbances[next] <= t ||
		next > 0 && m.sentAt <= s.other.openedAt
}

// maySkip reports whether one of the later messages lets the channel skip m.
func maySkip(channel channelTerms, m *message, later []*message) bool {
	return slices.ContainsFunc(later, func(newer *message) bool {
		distance := newer.position - m.position
		switch {
		case newer.channel != m.channel:
			return false
		case m.keyed && newer.keyed && newer.key == m.key && newer.readAt != 0: // on any sequencer
			return true
		case channel.skipsOvertaken:
			return newer.readAt != 0 || newer.withdrawn
		case channel.ordered: // its window moves in steps, of at most half its size
			return newer.readAt != 0 || newer.withdrawn || distance >= channel.window/2
		}
		return newer.mode == m.mode &&
			(distance >= channel.window || m.mode == porous.Unreliable && m.noticeAt.Sub(newer.sentAt) >= time.Second)
	})
}

// checkPerfectLink leaves out unreliable messages. One is given up as soon as the window
// times its frame out, which an ack that queues behind other data can cause.
func checkPerfectLink(s *side) error {
	perfectUntil := earliest(s.other.laggedAt, s.abortedAt, s.other.abortedAt)
	for _, end := range []*side{s, s.other} {
		if len(end.disturbances) > 0 {
			perfectUntil = earliest(perfectUntil, end.disturbances[0])
		}
		if s.closedAt == 0 || queuedOversize(end) { // only a side that has closed gets to flush
			perfectUntil = earliest(perfectUntil, s.endedAt, s.other.endedAt)
		}
	}
	for _, m := range s.sent {
		if m.mode == porous.Unreliable || m.cancelled || m.supersededBy(m.noticeAt) {
			continue
		}
		if m.noticeAt != 0 && !m.acked && m.ttl == 0 && len(m.data) <= s.sizeLimit() && !perfectUntil.Due(m.noticeAt) {
			return errors.Errorf("%v was reported lost at %v; read: %v", m, clock(m.noticeAt), clock(m.readAt))
		}
	}
	return nil
}

func earliest(times ...mono.Time) (first mono.Time) {
	for _, t := range times {
		first = mono.Earliest(first, t)
	}
	return first
}
