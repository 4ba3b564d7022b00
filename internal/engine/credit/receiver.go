// Package credit is flow control: it keeps a sender from starting more messages
// than its peer has room for. [Receiver] computes the grant, which is like QUIC's MAX_DATA and
// travels in pings. [Sender] shares it among the channels. All amounts are in units of
// [reassembly.Cost].
package credit

import (
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

// A grant is announced at once when it has changed by one part in grantSteps of
// the buffer. A smaller change waits for the next ping.
const grantSteps = 8

// An unread message that is not reliable lowers the grant by this many times its cost.
const expendableWeight = 2

// Receiver is the receiving half of a connection's flow control. It calls the
// messages that are not reliable expendable.
type Receiver struct {
	buffer int64
	// With more unread expendable messages than this, a sender that has not heard of
	// them could send what there is no room for.
	nearlyFullAbove int64
	// consumed is the cost of all the reliable messages ever read.
	consumed int64
	// unread is the cost of all that waits to be read, and unreadExpendable a part of it.
	unread, unreadExpendable int64
	reads                    uint64
	drops, reliables         uint32

	announced format.Report
	// The last ping was sent while nearly full, and the peer is known to have such a ping.
	fullSent, fullConfirmed bool
	// extended says that the peer understands [format.ExtensionReport].
	extended        bool
	peerHasBacklogs bool
	confirmedDrops  uint32
	// warnedIn is the stamp of the first ping with the latest of those warnings.
	warnedIn uint64

	// backlogs is nil unless the channels are read in more than one queue.
	backlogs *backlogs
}

// NewReceiver returns the half of a host whose hello has announced this buffer.
func NewReceiver(buffer int64, maxMessage int, extended bool) Receiver {
	// One channel can have half of the buffer under way, or one largest message.
	underWay := max(buffer/2, reassembly.Cost(maxMessage))
	return Receiver{buffer: buffer, nearlyFullAbove: buffer - underWay, announced: format.Report{Grant: buffer}, extended: extended}
}

// OnDelivered counts a message or a bundle that now waits for the application.
func (r *Receiver) OnDelivered(channel uint16, mode wire.Mode, cost int64) {
	r.AddBacklog(channel, mode, cost)
	r.unread += cost
	if mode == wire.Reliable {
		r.reliables++
	} else {
		r.unreadExpendable += cost
	}
}

// OnHeld counts a message as unread while its sequencer holds it, since its ack has already
// ended the sender's count. The cost is negative when that ends.
func (r *Receiver) OnHeld(channel uint16, mode wire.Mode, cost int64) {
	r.AddBacklog(channel, mode, cost)
	if mode != wire.Reliable { // a reliable one keeps its credit until it is read
		r.unread += cost
		r.unreadExpendable += cost
	}
}

// OnRead counts a message that the application has taken, even from amid a bundle.
func (r *Receiver) OnRead() { r.reads++ }

// Reads returns that count.
func (r *Receiver) Reads() uint64 { return r.reads }

// OnReleased counts a message or a bundle of which nothing is left to read.
func (r *Receiver) OnReleased(channel uint16, mode wire.Mode, cost int64) {
	r.AddBacklog(channel, mode, -cost)
	r.unread -= cost
	if mode == wire.Reliable {
		r.consumed += cost
	} else {
		r.unreadExpendable -= cost
	}
}

// OnDiscarded counts a reliable message that the application will never see.
func (r *Receiver) OnDiscarded(cost int64) {
	r.reliables++
	r.consumed += cost
}

// Reliables counts the reliable messages ever delivered or discarded. A bundle counts as one.
func (r *Receiver) Reliables() uint32 { return r.reliables }

// OnDrops takes the count of all that has been dropped for lack of room.
func (r *Receiver) OnDrops(total uint32) {
	if r.extended {
		r.drops = total
	}
}

// grant returns the total cost of the reliable messages that the peer may ever
// have started. Both sides count those exactly, since each is delivered once.
//
// The other modes cannot be counted so: the sender does not know which of them
// were delivered. They lower the grant while they wait to be read, and by twice
// their cost, which stops the sender while there is still room for what is on
// its way.
func (r *Receiver) grant() int64 {
	grant := r.consumed + r.buffer - expendableWeight*r.unreadExpendable
	// A backlog stops its channel only if the peer is told all of it.
	if b := r.backlogs; b != nil && b.divisor == 1 && r.peerHasBacklogs {
		grant += b.excess
	}
	return max(0, grant)
}

func (r *Receiver) report() format.Report {
	if !r.extended {
		return format.Report{Grant: r.grant()}
	}
	return format.Report{Grant: r.grant(), Reads: uint32(r.reads), Drops: r.drops}
}

func (r *Receiver) nearlyFull() bool { return r.unreadExpendable > r.nearlyFullAbove }

// Urgent reports whether the report is worth a ping of its own.
func (r *Receiver) Urgent() bool {
	grant, step := r.grant(), r.buffer/grantSteps
	if change := grant - r.announced.Grant; change >= step || change <= -step {
		return true
	}
	// A grant of zero can fall no further, and so cannot wait for a full step.
	return grant == 0 && r.announced.Grant > 0 || r.hasWarning() || r.backlogsAreUrgent()
}

// hasWarning reports whether there is something to announce that acks must wait for.
func (r *Receiver) hasWarning() bool {
	return r.nearlyFull() && !r.fullSent || r.drops != r.announced.Drops
}

// NeedsPings reports whether pings must go on even while acks measure the round
// trip: the application is behind, and the peer, which may be waiting for credit,
// has not heard that it still reads.
func (r *Receiver) NeedsPings() bool {
	return r.unread >= r.buffer/(2*grantSteps) && r.report() != r.announced
}

// HasNews reports whether the next report differs from the last, and so must be
// repeated until it is answered.
func (r *Receiver) HasNews() bool {
	return r.report() != r.announced || r.nearlyFull() != r.fullSent || r.backlogsAreNews()
}

// Announce returns the report for the ping with this stamp.
func (r *Receiver) Announce(stamp uint64) format.Report {
	if r.hasWarning() {
		r.warnedIn = stamp
	}
	r.announced = r.report()
	r.fullSent = r.nearlyFull()
	r.fullConfirmed = r.fullConfirmed && r.fullSent
	return r.announced
}

// OnPong says that the peer has the report of the ping with this stamp.
func (r *Receiver) OnPong(stamp uint64) {
	if stamp >= r.warnedIn {
		r.fullConfirmed = r.fullSent
		r.confirmedDrops = r.announced.Drops
	}
}

// HoldsAcks reports whether acks must wait until a report is confirmed, since an ack can overtake a
// ping that was lost.
//
// There are two reasons. An ack returns the credit of an expendable message to the sender, and only
// the lower grant takes it away again. An ack would also confirm a message that has been dropped,
// unless the sender knows of the drop.
func (r *Receiver) HoldsAcks() bool {
	return r.nearlyFull() && !r.fullConfirmed || r.drops != r.confirmedDrops
}
