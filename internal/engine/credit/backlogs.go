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
	// total is their sum, and announcedTotal what that was at the last ping.
	total, announcedTotal int64
	// listed says that the last ping had backlogs. stale says that one of them has since been half
	// read, or that there has been no ping.
	listed, stale bool
}

// backlog's announced is zero unless the last ping listed it.
type backlog struct{ unread, announced int64 }

// TrackBacklogs starts flow control for each of this many channels.
func (r *Receiver) TrackBacklogs(channels int) {
	r.backlogs = &backlogs{channels: make([]backlog, channels), stale: true}
}

// AddBacklog counts an unread message for its channel. A negative cost ends that.
func (r *Receiver) AddBacklog(channel uint16, mode wire.Mode, cost int64) {
	b := r.backlogs
	if b == nil {
		return
	}
	if mode != wire.Reliable {
		cost *= expendableWeight
	}
	c := &b.channels[channel]
	c.unread += cost
	b.total += cost
	b.stale = b.stale || c.announced > 0 && c.unread <= c.announced/2
}

// backlogStep is the least backlog that is worth reporting. It shrinks with the free credit, down
// to a floor that limits the pings of a buffer that is nearly full.
func (r *Receiver) backlogStep() int64 {
	return max(r.buffer-r.backlogs.total, r.buffer/grantSteps) / grantSteps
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
	for _, entry := range list {
		b.channels[entry.Channel].announced = entry.Cost
	}
	b.announcedTotal = b.total
	b.listed = len(list) > 0
	b.stale = false
	return list
}
