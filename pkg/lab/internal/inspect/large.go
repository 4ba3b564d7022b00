package inspect

import (
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/recording"
)

// remembered is how many of the latest large messages can be named.
const remembered = 32

// largeMessages knows which large messages are being sent, and which have been lately.
type largeMessages struct {
	// sending has each channel's, and perClass counts those.
	sending  map[int]*span
	perClass [classCount]int
	recent   []*span
}

// span is the time from a message's first part to its last.
type span struct {
	Ref
	from, to time.Duration
	finished bool
}

// onSent takes a part that leaves for the first time.
func (l *largeMessages) onSent(now time.Duration, m *recording.Message) {
	if s := l.sending[m.Channel]; s == nil || s.Message != m.Number {
		l.finish(now, m.Channel)
		if classOf(m.Bytes) < muchLarger {
			return
		}
		s = &span{Ref: refTo(m), from: now}
		l.sending[m.Channel] = s
		l.perClass[classOf(m.Bytes)]++
		l.remember(s)
	}
	if m.Offset+m.Length >= m.Bytes {
		l.finish(now, m.Channel)
	}
}

// remember forgets a finished message first, so that many short ones cannot hide a download.
func (l *largeMessages) remember(s *span) {
	if len(l.recent) == remembered {
		oldest := max(0, slices.IndexFunc(l.recent, func(s *span) bool { return s.finished }))
		l.recent = slices.Delete(l.recent, oldest, oldest+1)
	}
	l.recent = append(l.recent, s)
}

func (l *largeMessages) onSettled(now time.Duration, m *recording.Message) {
	if s := l.sending[m.Channel]; s != nil && s.Message == m.Number {
		l.finish(now, m.Channel)
	}
}

func (l *largeMessages) finish(now time.Duration, channel int) {
	if s := l.sending[channel]; s != nil {
		s.to = now
		s.finished = true
		l.perClass[classOf(s.Bytes)]--
		delete(l.sending, channel)
	}
}

func (l *largeMessages) finishAll(now time.Duration) {
	for channel := range l.sending {
		l.finish(now, channel)
	}
}

// largest returns the class of the largest that is being sent, or zero.
func (l *largeMessages) largest() int {
	class := classCount - 1
	for class > 0 && l.perClass[class] == 0 {
		class--
	}
	return class
}

// ahead returns the message, much larger than this class, that was being sent for the
// longest between from and now, or nil.
func (l *largeMessages) ahead(class int, from, now time.Duration) (ahead *Ref) {
	longest := time.Duration(-1)
	for _, s := range l.recent {
		to := now
		if s.finished {
			to = s.to
		}
		if overlap := to - max(s.from, from); overlap > longest && classOf(s.Bytes) >= class+muchLarger {
			ahead, longest = &s.Ref, overlap
		}
	}
	return ahead
}
