package credit

import (
	"cmp"
	"slices"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/wire"
)

// backlogs is flow control for each channel, in the role of QUIC's MAX_STREAM_DATA. It tells the
// sender how much credit the unread messages of a channel take. The sender then lets that channel
// take no more than is still free, so a slow reader of one channel leaves room for the others.
//
// A switch shares its buffer among its ports by the same rule (Choudhury and Hahne's dynamic
// threshold). Unlike a fixed limit, it needs no setting, and one busy channel can still use half.
type backlogs struct {
	channels []backlog
	// divisor scales the reports. A channel can take this many times the credit that it leaves free.
	divisor int64
	// total is their sum, and announcedTotal what that was at the last ping.
	total, announcedTotal int64
	// excess is the sum of the channels' [Receiver.excess].
	excess int64
	// listed says that the last ping had backlogs. stale says that one of them has since been half
	// read, or that there has been no ping.
	listed, stale bool
}

// With one reader, only one part in priorityDivisor of the buffer is kept for high priority. That is
// half a megabyte of the default buffer, and leaves nearly all of it to a sender that is not read yet.
const priorityDivisor = 32

// backlog's expendable is a part of unread. announced is zero unless the last ping listed it.
type backlog struct{ unread, expendable, announced int64 }

// TrackBacklogs starts flow control for each of this many channels. separate says that a channel
// has a reader of its own. Otherwise the aim is only to leave some credit for high priority.
func (r *Receiver) TrackBacklogs(channels int, separate bool) {
	r.backlogs = &backlogs{channels: make([]backlog, channels), stale: true, divisor: 1}
	if !separate {
		r.backlogs.divisor = priorityDivisor
	}
}

// AddBacklog counts an unread message for its channel. A negative cost ends that.
func (r *Receiver) AddBacklog(channel uint16, mode wire.Mode, cost int64) {
	b := r.backlogs
	if b == nil {
		return
	}
	c := &b.channels[channel]
	if mode != wire.Reliable {
		cost *= expendableWeight
		b.excess += r.excess(c.expendable+cost) - r.excess(c.expendable)
		c.expendable += cost
	}
	c.unread += cost
	b.total += cost
	b.stale = b.stale || c.announced > 0 && c.unread <= c.announced/2
}

// excess returns the part of a channel's expendable backlog that need not lower the grant.
//
// An ack returns the credit of such a message, so a channel overshoots its share if a ping is lost.
// Once the sender hears of the backlog, that stops the channel. The last quarter of the credit can
// therefore be left to the others. They have room, since the backlog is counted twice.
func (r *Receiver) excess(expendable int64) int64 { return max(0, expendable-r.buffer*3/4) }

// OnPeerHasBacklogs says that the peer understands [format.ExtensionBacklog].
func (r *Receiver) OnPeerHasBacklogs() { r.peerHasBacklogs = true }

// backlogStep is the least backlog that is worth reporting. It shrinks with the free credit, down
// to the size of a frame.
func (r *Receiver) backlogStep() int64 {
	return max((r.buffer-r.backlogs.total)/grantSteps, format.BaseMTU)
}

func (r *Receiver) backlogsAreUrgent() bool {
	b := r.backlogs
	return b != nil && (b.stale || b.total-b.announcedTotal >= r.backlogStep())
}

func (r *Receiver) backlogsAreNews() bool {
	b := r.backlogs
	return b != nil && (b.stale || b.total != b.announcedTotal && (b.listed || b.total >= r.backlogStep()))
}

// AnnounceBacklogs returns the largest backlogs, for a ping. The list is nil only if they are not tracked.
func (r *Receiver) AnnounceBacklogs() []format.Backlog {
	b := r.backlogs
	if b == nil {
		return nil
	}
	list, step := []format.Backlog{}, r.backlogStep()
	for i := range b.channels {
		c := &b.channels[i]
		c.announced = 0
		if c.unread >= step {
			list = append(list, format.Backlog{Channel: uint16(i), Cost: c.unread})
		}
	}
	slices.SortStableFunc(list, func(a, b format.Backlog) int { return cmp.Compare(b.Cost, a.Cost) })
	list = list[:min(len(list), format.MaxBacklogs)]
	for i, entry := range list {
		b.channels[entry.Channel].announced = entry.Cost
		list[i].Cost /= b.divisor
	}
	b.announcedTotal = b.total
	b.listed = len(list) > 0
	b.stale = false
	return list
}
