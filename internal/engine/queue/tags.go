package queue

import "slices"

// tagIndex holds a channel's messages that have a notice coming, oldest first. It is nil until one is
// looked up, so that a sender which never cancels pays nothing.
type tagIndex map[uint64][]*message

func (t tagIndex) add(m *message) {
	if t != nil && m.notify {
		t[m.tag] = append(t[m.tag], m)
	}
}

func (t tagIndex) remove(m *message) {
	switch same := t[m.tag]; {
	case len(same) <= 1:
		delete(t, m.tag)
	case same[0] == m:
		t[m.tag] = same[1:]
	default:
		t[m.tag] = slices.DeleteFunc(same, func(other *message) bool { return other == m })
	}
}

func (t tagIndex) replace(old, m *message) {
	if i := slices.Index(t[old.tag], old); i >= 0 {
		t[old.tag][i] = m
	}
}

// findTagged returns the oldest message of a channel that has this tag and a notice coming, or nil.
func (q *Queue) findTagged(channel int, tag uint64) *message {
	ch := q.usedChannel(channel)
	if ch == nil {
		return nil
	}
	if ch.tags == nil {
		ch.tags = tagIndex{}
		for m := range ch.messages {
			ch.tags.add(m)
		}
	}
	if same := ch.tags[tag]; same != nil {
		return same[0]
	}
	return nil
}
