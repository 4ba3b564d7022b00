package model

import (
	"fmt"

	"github.com/pkg/errors"
)

// A rule checks one promise, for the messages that a side sent.
type rule struct {
	name  string
	check func(sender *side) error
}

// The first two link reads and notices to their messages, which the others rely on.
var rules = []rule{
	{"what is read was sent, once", matchReads},
	{"one notice for each message that asks", matchNotices},
	{"no message is over the limit", checkSizes},
	{"ordered channels keep order", checkOrder},
	{"an older value never follows a newer one of its key", checkKeyOrder},
	{"high priority is read first", checkPriority},
	{"MaxUnsent bounds the backlog", checkMaxUnsent},
	{"a superseded message that has not left never does", checkSuperseded},
	{"acked means readable", checkAcked},
	{"a perfect link acks all that is resent", checkPerfectLink},
	{"a clean end loses nothing", checkCleanEnd},
	{"an end has a cause", checkCause},
	{"a path that is too narrow is found, and no other", checkNarrowPath},
	{"every end is reported, last", checkEndReported},
	{"a flush that can finish does", checkFlushFinishes},
	{"a stalled flush ends after Timeout", checkStalledFlush},
	{"a connection comes to rest", checkRests},
	{"the last passive value of a key arrives", checkLastValues},
	{"a stalled Receiver holds up no other channel", checkBypasses},
	{"a flood starves nothing", checkSieges},
	{"messages expire on time", checkExpiries},
	{"a paced stream sheds what is stale", checkStreams},
	{"a burst or a flood sheds nothing", checkBursts},
	{"every key gets its turn", checkKeyTurns},
}

// breach is a rule that a history breaks.
type breach struct {
	rule, sender string
	cause        error
}

func (b *breach) String() string {
	return fmt.Sprintf("broken: %s\n  %s: %v", b.rule, b.sender, b.cause)
}

// judge returns the first rule that the history of these sides breaks, or nil.
func judge(sides []*side) *breach {
	for _, r := range rules {
		for _, s := range sides {
			if err := r.check(s); err != nil {
				return &breach{r.name, s.name, err}
			}
		}
	}
	return nil
}

// matchReads takes each read for the oldest unread message that looks the same. One that
// was cancelled counts as never sent.
func matchReads(s *side) error {
	unread := map[content][]*message{}
	counts := make([]int, len(s.channels))
	newest := map[channelKey]*message{}
	for _, m := range s.sent {
		if m.keyed {
			if older := newest[m.channelKey()]; older != nil {
				older.successor = m
				m.replaces = true
			}
			newest[m.channelKey()] = m
		}
		if !m.cancelled {
			unread[m.content] = append(unread[m.content], m)
		}
		m.position = counts[m.channel]
		counts[m.channel]++
	}
	for i := range s.other.reads {
		r := &s.other.reads[i]
		twins, sent := unread[r.content]
		if sent && len(twins) == 0 {
			return errors.Errorf("a message (%v) was read once too often, at %v", r.content, clock(r.at))
		}
		if !sent || twins[0].sentAt > r.at {
			return errors.Errorf("a message (%v) that had not been sent was read at %v", r.content, clock(r.at))
		}
		r.message, unread[r.content] = twins[0], twins[1:]
		r.message.readAt = r.at
	}
	return nil
}

func matchNotices(s *side) error {
	byTag := map[uint64]*message{}
	for _, m := range s.sent {
		if m.notify {
			byTag[m.tag] = m
		}
	}
	for _, n := range s.notices {
		m := byTag[n.Tag]
		if m == nil || m.channel != n.Channel {
			return errors.Errorf("no message asked for the notice %+v", n.Notice)
		}
		if m.noticeAt != 0 {
			return errors.Errorf("%v got a second notice", m)
		}
		m.noticeAt, m.acked = n.at, n.Acked
	}
	for _, m := range s.sent {
		if m.notify && m.noticeAt == 0 && s.endedAt != 0 {
			return errors.Errorf("%v got no notice", m)
		}
	}
	return nil
}
