// Package ecn is explicit congestion notification, after RFC 9000 section 13.4. A
// [Counter] reports the codepoints that arrive, and a [Marker] sets them for as long as
// those reports show that the path carries them.
package ecn

import (
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/congestion"
)

// congestionExperienced is the codepoint CE, which only the network sets.
const congestionExperienced congestion.Codepoint = 3

// The counts go into this many acks after they have last changed, of which any may be lost.
const repeats = 32

// Counter counts the ECN codepoints of incoming frames. The zero Counter is ready.
type Counter struct {
	counts  format.ECNCounts
	reports uint8
}

// OnArrival takes a frame that the window has accepted.
func (c *Counter) OnArrival(codepoint congestion.Codepoint, bytes int) {
	switch codepoint {
	case congestion.ECT0:
		c.counts.ECT0 += uint32(bytes)
	case congestion.ECT1:
		c.counts.ECT1 += uint32(bytes)
	case congestionExperienced:
		c.counts.CE += uint32(bytes)
	default:
		return
	}
	c.reports = repeats
}

// Counts returns what the next ack is to say, if anything.
func (c *Counter) Counts() (counts format.ECNCounts, ok bool) { return c.counts, c.reports > 0 }

// OnAckSent says that an ack has left with those.
func (c *Counter) OnAckSent() { c.reports -= min(c.reports, 1) }
