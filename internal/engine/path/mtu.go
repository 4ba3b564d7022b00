package path

import (
	"net/netip"
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// What the IP and UDP headers take of a link's MTU.
const (
	IPv4Overhead = 28
	ipv6Overhead = 48
)

// HeaderOverhead returns the size of the IP and UDP headers of a datagram to a peer.
func HeaderOverhead(peer netip.AddrPort) int {
	if peer.Addr().Is4() {
		return IPv4Overhead
	}
	return ipv6Overhead
}

const (
	maxProbes = 3
	// A probe is not lost sooner than this (RFC 8899 section 5.1.1), so that a short
	// outage does not pass for a small MTU.
	minProbeTimeout = time.Second
	// The search ends when it is within searchPrecision bytes, and starts over
	// after raiseInterval.
	searchPrecision = 16
	raiseInterval   = time.Minute
	// A size is a black hole after this many rounds of loss with none acked.
	blackHoleRounds = 3
)

// MTU finds the largest frame that the path carries, in the manner of RFC 8899. It
// probes only while full frames are being acked, so a connection that sends little,
// or a path that is down, pays nothing.
type MTU struct {
	current, ceiling uint16
	// tooBig is the smallest size that has failed.
	tooBig uint16
	// probeSize is the size being tried.
	probeSize uint16
	// suspect is the size of a lost frame, until one as large is acked.
	suspect uint16
	// probes counts the tries of probeSize, and lossRounds the losses of suspect.
	probes, lossRounds uint8
	probeWanted        bool
	// shrunk says that the codec has made a full frame small since the last ack.
	shrunk bool
	// lossRoundAt is when the last round of loss was found.
	lossRoundAt mono.Time
	nextProbeAt mono.Time
}

// NewMTU starts at the base size, below the ceiling that a link's MTU sets.
func NewMTU(linkMTU int, peer netip.AddrPort) MTU {
	ceiling := linkMTU - HeaderOverhead(peer)
	return searchBelow(uint16(min(max(ceiling, format.BaseMTU), wire.MaxFrame)))
}

func searchBelow(ceiling uint16) MTU {
	return MTU{current: format.BaseMTU, ceiling: ceiling, tooBig: ceiling + 1}
}

// Size returns the size of a full frame.
func (m *MTU) Size() int { return int(m.current) }

// WantsProbe reports whether PollProbe may have one.
func (m *MTU) WantsProbe() bool { return m.probeWanted }

// PollProbe returns the size of a probe to send now, or zero. Its answer may take
// as long as timeout.
func (m *MTU) PollProbe(now mono.Time, timeout time.Duration) int {
	if !m.probeWanted || now < m.nextProbeAt {
		return 0
	}
	m.probeWanted = false
	if m.probes == maxProbes {
		m.tooBig = m.probeSize
		m.probes = 0
	}
	switch {
	case m.tooBig > m.ceiling:
		m.probeSize = m.ceiling // most paths carry it
	case m.tooBig-m.current > searchPrecision:
		m.probeSize = (m.current + m.tooBig) / 2
	default:
		m.tooBig = m.ceiling + 1
		m.nextProbeAt = now.Add(raiseInterval)
		return 0
	}
	m.probes++
	m.nextProbeAt = now.Add(max(timeout, minProbeTimeout))
	return int(m.probeSize)
}

// OnProbeAck reports whether the answer to a probe has raised the size.
func (m *MTU) OnProbeAck(size int) (raised bool) {
	if size != int(m.probeSize) || m.probeSize <= m.current {
		return false
	}
	m.current = m.probeSize
	m.probes = 0
	m.nextProbeAt = 0
	return true
}

// OnFrameBuilt takes the size that a frame was filled to, and the size that it has on the wire.
func (m *MTU) OnFrameBuilt(filled, size int) {
	if m.isFull(filled) && !m.isFull(size) {
		m.shrunk = true
	}
}

func (m *MTU) isFull(size int) bool { return size > m.Size()*3/4 }

// OnFeedback takes the frames that one ack or timeout has taken out of flight. It
// reports whether the size has fallen back to the base, to escape a black hole.
func (m *MTU) OnFeedback(now mono.Time, acked, lost []congestion.Transmission) (fell bool) {
	for _, t := range lost {
		// Frames that left before the last loss was found are one round with it,
		// as after any full queue.
		if t.Bytes > format.BaseMTU && t.Bytes <= m.Size() && t.At >= m.lossRoundAt {
			m.suspect = max(m.suspect, uint16(t.Bytes))
			m.lossRoundAt = now
			m.lossRounds++
		}
	}
	largestAcked := 0
	for i := range acked {
		largestAcked = max(largestAcked, acked[i].Bytes)
	}
	if m.isFull(largestAcked) || m.shrunk && len(acked) > 0 {
		m.probeWanted = m.current < m.ceiling
		m.shrunk = false
	}
	if largestAcked >= int(m.suspect) {
		m.suspect = 0
		m.lossRounds = 0
	}
	if m.lossRounds < blackHoleRounds {
		return false
	}
	*m = searchBelow(m.ceiling)
	return true
}
