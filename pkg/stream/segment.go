package stream

import (
	"encoding/binary"
	"fmt"

	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/wire"
)

// These are part of the wire format.
const (
	defaultChannel = 0
	headerSize     = 4
	maxPayload     = 16 << 10
	segmentCost    = 256
	maxSpan        = 8 << 20
)

// segment is a numbered piece of a stream. With no payload, it is the end.
type segment struct {
	number  uint32
	payload []byte
}

func (s segment) cost() int { return len(s.payload) + segmentCost }

func (s segment) appendTo(dst []byte) []byte {
	return append(binary.BigEndian.AppendUint32(dst, s.number), s.payload...)
}

func parseSegment(m transport.Message, channel int) (segment, error) {
	if m.Channel != channel || m.Mode != wire.Reliable {
		return segment{}, violation("a stream has only reliable messages on channel %d, not %v on %d", channel, m.Mode, m.Channel)
	}
	if size := len(m.Data); size < headerSize || size > headerSize+maxPayload {
		return segment{}, violation("a segment has %d to %d bytes, not %d", headerSize, headerSize+maxPayload, size)
	}
	return segment{binary.BigEndian.Uint32(m.Data), m.Data[headerSize:]}, nil
}

// endReason is the reason of a clean close. Unlike a last segment it needs no room
// in a send buffer, which a peer that does not read could deny it for ever.
func endReason(segments uint32) string {
	return fmt.Sprintf("end of stream after %d segments", segments)
}

func violation(format string, args ...any) error {
	return fmt.Errorf("%w: %s", transport.ErrProtocol, fmt.Sprintf(format, args...))
}
