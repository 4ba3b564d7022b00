// Package traffic makes a workload's messages, and checks each as it arrives.
// It is handed the time, so it serves simulated and real runs alike.
package traffic

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
)

const (
	headerSize = scenario.MinMessage
	numberBits = 56
)

// header starts each message. The body is a stretch of a fixed corpus that the
// header selects, so a receiver can check every byte and keep nothing.
type header struct {
	stream int
	number int64
	due    time.Duration
}

func (h header) name() uint64 { return uint64(h.stream)<<numberBits | uint64(h.number) }

// check is a hash of the header, which fills its spare two bytes.
func (h header) check() uint16 { return uint16(mix(mix(h.name()) ^ uint64(h.due))) }

// sizeCheck is mixed into the check of an adaptive stream's message, since a body that
// is cut short would pass for a smaller one.
func sizeCheck(stream *scenario.Stream, size int) uint16 {
	if !stream.Adaptive() {
		return 0
	}
	return uint16(size ^ size>>16)
}

// mix lets every bit of x affect every bit of the result.
func mix(x uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	x = (x ^ x>>32 + 1) * odd
	x = (x ^ x>>29) * odd
	return x ^ x>>32
}

func (h header) body(from *corpus, size int) []byte {
	return from.stretch(mix(h.name()), size-headerSize)
}

// write starts message. The due time fits in 48 bits, which hold 78 hours.
func (h header) write(stream *scenario.Stream, message []byte) {
	binary.BigEndian.PutUint64(message, h.name())
	binary.BigEndian.PutUint64(message[8:], uint64(h.due)<<16|uint64(h.check()^sizeCheck(stream, len(message))))
}

func (h header) writeBody(stream *scenario.Stream, message []byte) {
	copy(message[headerSize:], h.body(corpusOf(stream), len(message)))
}

// parse returns the header of a message, and whether it is an intact one of these streams.
func parse(streams []scenario.Stream, message []byte) (header, bool) {
	if len(message) < headerSize || len(message) > scenario.MaxMessage {
		return header{}, false
	}
	name, rest := binary.BigEndian.Uint64(message), binary.BigEndian.Uint64(message[8:])
	h := header{stream: int(name >> numberBits), number: int64(name % (1 << numberBits)), due: time.Duration(rest >> 16)}
	if h.stream >= len(streams) {
		return h, false
	}
	stream, size := &streams[h.stream], len(message)
	fits := size == stream.Size || stream.Adaptive()
	return h, fits && uint16(rest) == h.check()^sizeCheck(stream, size) && bytes.Equal(message[headerSize:], h.body(corpusOf(stream), size))
}
