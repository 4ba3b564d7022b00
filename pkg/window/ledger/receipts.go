package ledger

import (
	"encoding/binary"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// IDs is the space of the IDs that Receipts acks.
	IDs seqnum.Space = 32

	// A range is repeated in this many acks, so that a lost ack is not mistaken for lost data. One
	// ack repeats at most maxRepeated ranges.
	repeats     = 12
	maxRepeated = 8
	// Beyond this many ranges, the oldest go unreported.
	maxRanges = 4096
	maxRun    = 1<<21 - 1
	// A range costs at most two varints of 32 bits, and the first an ID too.
	maxRangeBytes   = 14
	delayUnit       = 64 * time.Microsecond
	maxEncodedDelay = time.Minute
)

// ackRange is a run of IDs that arrived one after the other.
type ackRange struct {
	end      uint64
	length   uint32
	reported uint8
}

// Receipts is a receiver's record of the ack ranges to send, and its delayed ack timer. It acks
// every second frame, an out-of-order frame at once, and a lone frame after a delay, as in RFC 9000
// section 13.2.
//
// Ranges are kept in the order of arrival and not of IDs, so that a retransmitted frame with an old
// ID is reported as promptly as a new one.
type Receipts struct {
	runs      ring.Queue[ackRange]
	arrivedAt mono.Time
	due       mono.Time
	maxDelay  time.Duration
}

// NewReceipts returns a record that delays an ack by at most maxDelay.
func NewReceipts(maxDelay time.Duration) Receipts { return Receipts{maxDelay: maxDelay} }

// OnArrival records a frame, which may be a duplicate.
func (r *Receipts) OnArrival(now mono.Time, id uint64) {
	first := r.runs.Len() == 0
	r.arrivedAt = now
	if !first && r.newest().end == id {
		*r.newest() = ackRange{end: id + 1, length: min(r.newest().length+1, maxRun)}
	} else {
		if r.runs.Len() == maxRanges {
			r.runs.Pop()
		}
		r.runs.Push(ackRange{end: id + 1, length: 1})
		r.due = now
	}
	if r.due == 0 {
		r.due = now.Add(r.maxDelay)
	} else {
		r.due = min(r.due, now)
	}
}

func (r *Receipts) newest() *ackRange { return r.runs.At(r.runs.Len() - 1) }

// Due is [window.Window.AckDue].
func (r *Receipts) Due() mono.Time { return r.due }

// Append is [window.Window.AppendAck]. It appends nothing when there is nothing new to ack.
//
// The block is the delay since the latest arrival, that frame's ID and its run's
// length, and then for each earlier run how far its end is from the one before,
// and its length.
func (r *Receipts) Append(dst []byte, now mono.Time, room int) []byte {
	if r.due == 0 {
		return dst
	}
	limit := len(dst) + room - maxRangeBytes
	dst = binary.AppendUvarint(dst, uint64(min(now.Sub(r.arrivedAt), maxEncodedDelay)/delayUnit))
	r.due = 0
	var previous uint64
	for i, repeated := r.runs.Len()-1, 0; i >= 0; i-- {
		run := r.runs.At(i)
		if run.reported > 0 && repeated == maxRepeated {
			continue
		}
		if len(dst) > limit {
			if run.reported == 0 {
				r.due = now
			}
			continue
		}
		if previous == 0 {
			dst = binary.BigEndian.AppendUint32(dst, IDs.Wrap(run.end-1))
		} else {
			dst = binary.AppendUvarint(dst, zigzag(int32(previous-run.end)))
		}
		dst = binary.AppendUvarint(dst, uint64(run.length))
		if run.reported > 0 {
			repeated++
		}
		previous = run.end
		run.reported = min(run.reported+1, repeats)
	}
	for r.runs.Len() > 1 && (r.runs.At(0).reported == repeats || r.runs.At(0).reported > 0 && r.runs.Len() > maxRepeated) {
		r.runs.Pop()
	}
	return dst
}

// OnReceipts processes an ack block that the peer's [Receipts] wrote, and returns whether it acked
// anything new. The peer's ack delay is capped at maxDelay.
func (l *Ledger) OnReceipts(now mono.Time, block []byte, maxDelay time.Duration, report *window.Report) (ackedNew bool, err error) {
	r := wire.NewReader(block)
	delay := time.Duration(r.Uvarint(uint64(maxEncodedDelay/delayUnit))) * delayUnit
	end := IDs.Unwrap(r.Uint(4), l.Next()) + 1
	for first := true; ; first = false {
		length := r.Uvarint(maxRun)
		if r.Err() != nil {
			return ackedNew, r.Err()
		}
		// A range that ends beyond what was sent is ignored entirely.
		if end <= l.Next() && length > 0 {
			if first {
				l.Sample(end-1, min(delay, maxDelay), report)
			}
			ackedNew = l.Ack(now, seqnum.Range{Start: end - min(length, end), End: end}, report) || ackedNew
		}
		if r.Len() == 0 {
			return ackedNew, nil
		}
		end -= uint64(unzigzag(r.Uvarint(1<<32 - 1)))
	}
}

func zigzag(n int32) uint64   { return uint64(uint32(n<<1 ^ n>>31)) }
func unzigzag(n uint64) int64 { return int64(n>>1) ^ -int64(n&1) }
