package queue

// latest holds a channel's newest message for each key, until it needs no more sending.
type latest struct {
	byKey map[uint64]*message
	// unkeyed counts the messages without a key that have been queued.
	unkeyed uint32
}

// frees returns the cost of the waiting message that this one would take the place of, or zero.
func (l *latest) frees(s *Send) int64 {
	if !s.Latest {
		return 0
	}
	if old := l.byKey[s.Key]; old != nil && !old.started {
		return old.cost()
	}
	return 0
}

// enqueueLatest queues a message with a key, and gives up the older one with that key.
//
// If each new message went to the back, then with more keys than the link carries, the
// last keys of each tick would never reach the front. So it takes the older one's
// place, unless that would take it past a message without a key.
func (ch *channel) enqueueLatest(m *message) {
	l := &ch.latest
	if l.byKey == nil {
		l.byKey = map[uint64]*message{}
	}
	old := l.byKey[m.key]
	l.byKey[m.key] = m
	m.unkeyedBefore = l.unkeyed
	switch {
	case old == nil || old.unkeyedBefore != l.unkeyed || old.started && old != ch.startedButUnsent():
		ch.enqueue(m)
	case old.started:
		ch.enqueueAfter(nil, m)
	default:
		ch.enqueueAfter(old, m)
	}
	switch {
	case old == nil:
	case !old.started:
		ch.discard(old, causeSuperseded)
	case old.unconfirmed:
		ch.closeVersion(old)
	case old.cause != causeCancelled:
		old.cause = causeSuperseded
	}
}
