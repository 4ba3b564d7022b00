package queue

import (
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/wire"
)

// Notice is the outcome of a message that was sent with [Send.Notify].
type Notice struct {
	Channel int
	Tag     uint64
	Acked   bool
}

// Notices returns how many notices wait, other than those of separate channels.
func (q *Queue) Notices() int {
	if q.notices == nil {
		return 0
	}
	return q.notices.Len()
}

// PopNotice removes the oldest of those. There must be one.
func (q *Queue) PopNotice() Notice { return q.notices.Pop() }

// SeparateNotices gives a channel's notices a queue of their own, and moves those that wait there.
func (q *Queue) SeparateNotices(channel int) *ring.Queue[Notice] {
	ch := q.channel(channel)
	ch.notices = new(ring.Queue[Notice])
	for range q.Notices() {
		notice := q.notices.Pop()
		q.channels[notice.Channel].noticeQueue().Push(notice)
	}
	return ch.notices
}

func (ch *channel) noticeQueue() *ring.Queue[Notice] {
	if ch.notices != nil {
		return ch.notices
	}
	if ch.queue.notices == nil {
		ch.queue.notices = new(ring.Queue[Notice])
	}
	return ch.queue.notices
}

// notify issues a message's notice, if it asked for one and has not had it.
func (q *Queue) notify(m *message, arrived bool) {
	if !m.notify {
		return
	}
	m.notify = false
	m.channel.tags.remove(m)
	// The peer does not say which messages it has dropped, so any that were under way may be.
	mayBeDropped := m.mode != wire.Reliable && !m.label.Keep && m.peerDropsAtStart != q.peerDrops
	notices := m.channel.noticeQueue()
	notices.Push(Notice{Channel: m.channel.index(), Tag: m.tag, Acked: arrived && !mayBeDropped})
	if notices.Len() == 1 {
		q.events |= Noticed
	}
}
