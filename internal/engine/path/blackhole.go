package path

import (
	"fmt"
	"time"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// SmallProbe is the size of a probe that any path carries, with any seal.
const SmallProbe = 128

const (
	// A size is suspect after this many losses with no frame as large acked.
	suspectLosses = 3
	// The connection's timeout is cut into probeIntervals. The first quietIntervals have no
	// probes, since ordinary loss clears itself in that time. A live peer is heard within
	// them, and a silent one is not probed.
	probeIntervals, quietIntervals = 32, 4
	// Loss that does not depend on size is as likely to spare a large probe as a small one.
	// So this many small ones in a row get through by chance less than once in a million times.
	minSmallAnswers = 20
	// A queue that our own frames keep full also has room only for small ones. So no data is
	// sent while this many last intervals and answers are counted.
	pausedIntervals = 8
)

// BlackHole finds a path that drops frames of the base size or less, below which [MTU] cannot
// go: the error state of RFC 8899 section 5.2. It sends pairs of probes, one of the size that
// is being lost and one small. Loss and outages take both alike, and the peer's engine
// answers them whatever its application does. The zero BlackHole is ready.
type BlackHole struct {
	probeAt mono.Time
	// suspect is the size of a lost frame, until one as large is known to have arrived.
	suspect                    uint16
	losses, intervals, answers uint8
	// awaitsAnswer keeps a duplicate from counting.
	awaitsAnswer bool
}

// OnFeedback takes the frames that one ack or timeout has taken out of flight.
func (b *BlackHole) OnFeedback(acked, lost []congestion.Transmission) {
	for i := range lost {
		if size := lost[i].Bytes; size > SmallProbe && b.losses < suspectLosses {
			b.suspect = max(b.suspect, uint16(min(size, format.BaseMTU)))
			b.losses++
		}
	}
	for i := 0; i < len(acked) && b.suspect != 0; i++ {
		b.onArrival(acked[i].Bytes)
	}
}

// OnProbeAck takes the size of a probe that has arrived.
func (b *BlackHole) OnProbeAck(size int) {
	if size == SmallProbe && b.awaitsAnswer {
		b.awaitsAnswer = false
		if b.PausesData() || b.answers < minSmallAnswers-pausedIntervals {
			b.answers = min(b.answers+1, minSmallAnswers)
		}
	}
	b.onArrival(size)
}

func (b *BlackHole) onArrival(size int) {
	if size >= int(b.suspect) {
		*b = BlackHole{}
	}
}

// Suspected reports whether Poll must be called.
func (b *BlackHole) Suspected() bool { return b.losses == suspectLosses }

// PausesData reports whether frames with data must wait for the outcome.
func (b *BlackHole) PausesData() bool {
	return b.intervals > probeIntervals-pausedIntervals && b.answers >= minSmallAnswers-pausedIntervals
}

// Deadline returns when Poll is next needed, or zero.
func (b *BlackHole) Deadline() mono.Time { return b.probeAt }

// Poll returns the size of a probe to send now, with one of [SmallProbe] behind it, or zero.
// The error says that only the small ones have got through for the connection's timeout.
func (b *BlackHole) Poll(now, heardAt mono.Time, timeout, rtt time.Duration) (probe int, err error) {
	if now < b.probeAt {
		return 0, nil
	}
	if b.intervals == probeIntervals && b.answers == minSmallAnswers {
		return 0, fmt.Errorf("connection %w: the path does not carry frames of %d bytes, though smaller ones get through; it must carry %d",
			fault.ErrTimeout, b.suspect, format.BaseMTU)
	}
	// No controller limits these probes, so they are a round trip apart (RFC 8899 section 3).
	interval := max(timeout/probeIntervals, rtt)
	b.probeAt = now.Add(interval)
	b.intervals = min(b.intervals+1, probeIntervals)
	if b.intervals <= quietIntervals || now.Sub(heardAt) >= quietIntervals*interval {
		return 0, nil
	}
	b.awaitsAnswer = true
	return int(b.suspect), nil
}
