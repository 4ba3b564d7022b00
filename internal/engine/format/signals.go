package format

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/wire"
)

// This bit of a sealed frame's kind announces [Signals] after its body, before any [Timing].
const flagSignals Kind = 0x40

const (
	countsSize, signalsTailSize = 12, 2
	// The tail is the length of the arrivals, with this bit set if there are counts.
	tailHasCounts = 1 << 15
)

// ECNCounts is the bytes of the frames with an ID that have arrived with each
// codepoint, modulo 2³².
type ECNCounts struct{ ECT0, ECT1, CE uint32 }

// Signals is what an ack tells a controller that has asked for more than acks. It needs
// [ExtensionSignals]. The zero Signals takes no bytes.
type Signals struct {
	Counts    ECNCounts
	HasCounts bool
	// Arrivals is what [AppendArrival] has written.
	Arrivals []byte
}

// Size returns how many bytes Append adds.
func (s *Signals) Size() int {
	if !s.HasCounts && len(s.Arrivals) == 0 {
		return 0
	}
	return s.Overhead() + len(s.Arrivals)
}

// Overhead returns the size without the arrivals, if there are to be any.
func (s *Signals) Overhead() int {
	if s.HasCounts {
		return countsSize + signalsTailSize
	}
	return signalsTailSize
}

// Append adds the signals to a frame that is not yet sealed, and marks its kind.
func (s *Signals) Append(frame []byte) []byte {
	if s.Size() == 0 {
		return frame
	}
	frame[0] |= byte(flagSignals)
	frame = append(frame, s.Arrivals...)
	tail := uint16(len(s.Arrivals))
	if s.HasCounts {
		tail |= tailHasCounts
		for _, count := range [...]uint32{s.Counts.ECT0, s.Counts.ECT1, s.Counts.CE} {
			frame = binary.BigEndian.AppendUint32(frame, count)
		}
	}
	return binary.BigEndian.AppendUint16(frame, tail)
}

// Cut takes the signals that a frame's kind announces off the end of a body, which has
// already lost its timing. The Signals must be zero.
func (s *Signals) Cut(kind Kind, body []byte) (rest []byte, ok bool) {
	if kind&flagSignals == 0 {
		return body, true
	}
	if len(body) < signalsTailSize {
		return nil, false
	}
	tail := binary.BigEndian.Uint16(body[len(body)-signalsTailSize:])
	s.HasCounts = tail&tailHasCounts != 0
	length := int(tail &^ tailHasCounts)
	end := len(body) - s.Overhead() - length
	if end < 0 {
		return nil, false
	}
	r := wire.NewReader(body[end:])
	s.Arrivals = r.Bytes(length)
	if s.HasCounts {
		s.Counts = ECNCounts{ECT0: r.Uint(4), ECT1: r.Uint(4), CE: r.Uint(4)}
	}
	return body[:end], true
}

// Arrival is when a frame reached the machine, in microseconds of the clock of a [Timing].
type Arrival struct{ ID, Clock uint32 }

// MaxArrivalSize is the most that [AppendArrival] adds.
const MaxArrivalSize = 2 * binary.MaxVarintLen32

// AppendArrival writes an arrival as its distance from the one before it in the list.
// Before the first is the zero Arrival.
func AppendArrival(dst []byte, before, a Arrival) []byte {
	return binary.AppendVarint(binary.AppendVarint(dst, int64(int32(before.ID-a.ID))), int64(int32(before.Clock-a.Clock)))
}

// EachArrival yields the arrivals, as far as they are well-formed.
func (s *Signals) EachArrival(yield func(Arrival) bool) {
	var a Arrival
	for rest := s.Arrivals; ; {
		for _, field := range [...]*uint32{&a.ID, &a.Clock} {
			distance, size := binary.Varint(rest)
			if size <= 0 {
				return
			}
			*field, rest = *field-uint32(distance), rest[size:]
		}
		if !yield(a) {
			return
		}
	}
}
