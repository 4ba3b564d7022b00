package ecn

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/seqnum"
)

const (
	// ECN validation marks this many frames (RFC 9000 appendix A.4).
	testFrames = 10
	// A path that has failed is tested again, after twice as long each time: random
	// loss can fail a short test, and routes change. One that then works for as long
	// as it has waited starts from minRetryDelay again.
	minRetryDelay, maxRetryDelay = 5 * time.Second, 5 * time.Minute
	// Counts may fall this far behind acks, so that a frame or two that lose their codepoint fail no path.
	countSlack = 2 * format.BaseMTU
	// After this many timeouts in a row, the marks may be what gets frames dropped.
	suspiciousTimeouts = 2
)

type state uint8

const (
	testing   state = iota // the first few frames are marked, and the rest wait for their fate
	capable                // all are
	suspended              // none are, until something gets through
	failed                 // none are, until the next test
)

// Marker sets the ECN codepoint of outgoing frames, and validates the path. The zero Marker is
// ready.
type Marker struct {
	state state
	// tested counts the marked frames of this test, and pending all that are in flight.
	tested, pending, timeouts  int
	ackedAt, retryAt, passedAt mono.Time
	retryDelay                 time.Duration

	// marked holds the numbers of the transmissions that were sent marked, and retransmissions
	// those among them that repeat a frame. The counts need not grow when a retransmission is
	// acked: the ack may be for an earlier transmission, and a window may refuse the retransmission
	// as a duplicate.
	marked, retransmissions seqnum.Ranges
	usedECT0, usedECT1      bool
	reported                format.ECNCounts
	// markable is the marked bytes that have not been reported as CE.
	markable int64
	// unreported is how far the acks of marked bytes are ahead of the peer's counts.
	unreported int
	// moved says that no frame has been acked on a new path yet, so that the counts may
	// still bring marks of the old one.
	moved bool
}

// Works reports whether the path has not failed.
func (m *Marker) Works() bool { return m.state != failed }

// OnNewPath restarts validation. Nothing is in flight. The old path's marks must not slow the new
// one (section 9.4), so none is reported until after its first ack.
func (m *Marker) OnNewPath() {
	m.retryDelay = 0
	m.moved = true
	m.beginValidation()
}

func (m *Marker) beginValidation() {
	m.state = testing
	m.tested = 0
	m.timeouts = 0
	m.unreported = 0
}

func (m *Marker) retryIfDue(now mono.Time) {
	if m.state == failed && now >= m.retryAt {
		m.beginValidation()
	}
}

// Mark returns the codepoint of a transmission that is about to leave, for which the
// controller wants this one.
func (m *Marker) Mark(t congestion.Transmission, retransmitted bool, wanted congestion.Codepoint) congestion.Codepoint {
	m.retryIfDue(t.At)
	switch {
	case wanted == 0 || m.state == suspended || m.state == failed || m.state == testing && m.tested >= testFrames:
		return 0
	case m.state == testing:
		m.tested++
	}
	number := seqnum.Range{Start: t.Number, End: t.Number + 1}
	m.marked.Add(number)
	if retransmitted {
		m.retransmissions.Add(number)
	}
	m.pending = m.pending + 1
	m.markable = m.markable + int64(t.Bytes)
	m.usedECT0 = m.usedECT0 || wanted == congestion.ECT0
	m.usedECT1 = m.usedECT1 || wanted == congestion.ECT1
	return wanted
}

// Forget says that the transmissions before this one are out of flight.
func (m *Marker) Forget(oldest uint64) {
	m.marked.Forget(oldest)
	m.retransmissions.Forget(oldest)
}

// OnFeedback takes the frames that an ack or a timeout has settled, and the ack's signals. It
// returns the number of newly CE-marked bytes, or zero if the path has failed validation.
func (m *Marker) OnFeedback(now mono.Time, acked, lost []congestion.Transmission, inFlight int, s *format.Signals) (marked int) {
	ackedBytes := m.settle(acked)
	m.settle(lost)
	m.detectBlackHole(now, acked, lost)
	delta, mayBeOld := m.readCounts(s), m.moved
	m.moved = m.moved && len(acked) == 0
	if m.state == failed {
		m.retryIfDue(now) // a controller may want no codepoint until the path works again
		return 0
	}
	// Counts can be ahead of acks by what is still in flight, and no more is carried over.
	m.unreported = max(m.unreported+ackedBytes-delta.ect0-delta.ect1-delta.ce, -inFlight)
	bleached := m.unreported > countSlack || m.state == testing && ackedBytes > 0 && !s.HasCounts
	mangled := delta.ect0 > 0 && !m.usedECT0 || delta.ect1 > 0 && !m.usedECT1
	if m.state == testing && delta.ect0+delta.ect1 > 0 {
		m.state = capable
		m.passedAt = now
	}
	if m.state == capable && now.Sub(m.passedAt) >= m.retryDelay {
		m.retryDelay = 0
	}
	// A test that ends otherwise has had all of its frames dropped, or all marked CE.
	if bleached || mangled || m.state == testing && m.tested >= testFrames && m.pending == 0 {
		m.retryDelay = min(max(2*m.retryDelay, minRetryDelay), maxRetryDelay)
		m.state = failed
		m.retryAt = now.Add(m.retryDelay)
		return 0
	}
	if mayBeOld {
		return 0
	}
	marked = int(min(int64(delta.ce), m.markable))
	m.markable -= int64(marked)
	return marked
}

// settle takes frames out of flight, and returns the bytes that the counts must show if those have arrived.
func (m *Marker) settle(frames []congestion.Transmission) (bytes int) {
	for _, f := range frames {
		if !m.marked.Contains(f.Number) {
			continue
		}
		m.pending--
		if !m.retransmissions.Contains(f.Number) {
			bytes += f.Bytes
		}
	}
	return bytes
}

// detectBlackHole stops the marking while nothing gets through, in case that is the cause.
func (m *Marker) detectBlackHole(now mono.Time, acked, lost []congestion.Transmission) {
	switch {
	case len(acked) > 0:
		m.ackedAt = now
		m.timeouts = 0
		if m.state == suspended {
			m.beginValidation()
		}
	case len(lost) == 0 || congestion.Newest(lost).At < m.ackedAt:
	case m.state == testing && m.tested > 0:
		m.tested = testFrames
	case m.state == capable:
		m.timeouts++
		if m.timeouts == suspiciousTimeouts {
			m.state = suspended
		}
	}
}

// increase is the bytes by which the peer's counts have grown.
type increase struct{ ect0, ect1, ce int }

func (m *Marker) readCounts(s *format.Signals) increase {
	// No more, so that their sum fits an int of 32 bits.
	const maxIncrease = 1 << 29
	ect0, ect1, ce := s.Counts.ECT0-m.reported.ECT0, s.Counts.ECT1-m.reported.ECT1, s.Counts.CE-m.reported.CE
	if !s.HasCounts || max(ect0, ect1, ce) > maxIncrease { // an ack that a later one has overtaken
		return increase{}
	}
	m.reported = s.Counts
	return increase{int(ect0), int(ect1), int(ce)}
}
