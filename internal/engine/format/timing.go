package format

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/porous-go/porous/pkg/wire"
)

// These bits of a sealed frame's kind each announce a part of a [Timing] after its body.
const (
	flagHeld  Kind = 0x08
	flagClock Kind = 0x10
)

const (
	heldSize, clockSize = 3, 4
	heldUnit            = 32 * time.Microsecond
	// MaxLateness is the most that [Timing.Lateness] can say.
	MaxLateness = math.MaxUint8 * time.Millisecond
)

// Timing says when an ack or a pong left, so that its receiver can tell the host's
// delay from the path's. It needs [ExtensionTiming]. The zero Timing takes no bytes.
type Timing struct {
	// Lateness is the longest that the sender's host keeps a frame waiting. Unless that is
	// zero, Held is the time since the frame that is answered reached its machine.
	Lateness, Held time.Duration
	// Clock is the sender's time in microseconds, from any origin, if HasClock.
	Clock    uint32
	HasClock bool
}

// Size returns how many bytes Append adds.
func (t *Timing) Size() (size int) {
	if t.Lateness > 0 {
		size += heldSize
	}
	if t.HasClock {
		size += clockSize
	}
	return size
}

// Append ends a frame that is not yet sealed, and marks its kind.
func (t *Timing) Append(frame []byte) []byte {
	if t.Lateness > 0 {
		frame[0] |= byte(flagHeld)
		frame = binary.BigEndian.AppendUint16(frame, uint16(min(t.Held/heldUnit, math.MaxUint16)))
		frame = append(frame, byte((min(t.Lateness, MaxLateness)+time.Millisecond-1)/time.Millisecond))
	}
	if t.HasClock {
		frame[0] |= byte(flagClock)
		frame = binary.BigEndian.AppendUint32(frame, t.Clock)
	}
	return frame
}

// Plain returns the kind without the marks of a [Timing] and of [Signals].
func (k Kind) Plain() Kind { return k &^ (flagHeld | flagClock | flagSignals) }

// CutTiming takes the timing that a frame's kind announces off the end of its body.
func CutTiming(kind Kind, body []byte) (rest []byte, t Timing, ok bool) {
	end := len(body)
	t.HasClock = kind&flagClock != 0
	if t.HasClock {
		end -= clockSize
	}
	if kind&flagHeld != 0 {
		end -= heldSize
	}
	if end == len(body) || end < 0 {
		return body, t, end >= 0
	}
	r := wire.NewReader(body[end:])
	if kind&flagHeld != 0 {
		t.Held = time.Duration(r.Uint(2)) * heldUnit
		t.Lateness = time.Duration(r.Byte()) * time.Millisecond
	}
	if t.HasClock {
		t.Clock = r.Uint(clockSize)
	}
	return body[:end], t, true
}
