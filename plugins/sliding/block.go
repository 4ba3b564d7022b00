package sliding

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"time"

	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// counts is the sequence space in which LnR is sent.
	counts seqnum.Space = 32

	delayUnit       = 64 * time.Microsecond
	maxEncodedDelay = time.Minute

	// A delay and an offset are each varints of up to three bytes.
	maxHeaderSize = 3 + 4
	maxPieceSize  = 3 + 4
)

// header starts an ack block.
type header struct {
	lnR uint32
	// delay is meaningful only if the block gives an RTT sample.
	delay    time.Duration
	givesRTT bool
}

func (h header) appendTo(dst []byte) []byte {
	var units uint64
	if h.givesRTT {
		units = 1 + uint64(min(h.delay, maxEncodedDelay)/delayUnit)
	}
	return binary.BigEndian.AppendUint32(binary.AppendUvarint(dst, units), h.lnR)
}

func readHeader(r *wire.Reader) header {
	units := time.Duration(r.Uvarint(1 + uint64(maxEncodedDelay/delayUnit)))
	return header{delay: (units - 1) * delayUnit, givesRTT: units > 0, lnR: r.Uint(4)}
}

// piece is 32 flags of MR, of which the lowest is offset IDs past LnR.
type piece struct {
	offset uint64
	flags  uint32
}

func (p piece) appendTo(dst []byte) []byte {
	return binary.BigEndian.AppendUint32(binary.AppendUvarint(dst, p.offset), p.flags)
}

func readPiece(r *wire.Reader, window int) piece {
	p := piece{offset: r.Uvarint(uint64(window - 1)), flags: r.Uint(4)}
	if p.flags == 0 {
		r.Fail()
	}
	return p
}

// extent returns how far past LnR the piece's flags end.
func (p piece) extent() uint64 { return p.offset + uint64(bits.Len32(p.flags)) }

// runs yields the IDs that the piece acks, lowest first.
func (p piece) runs(lnR uint64) iter.Seq[seqnum.Range] {
	return func(yield func(seqnum.Range) bool) {
		for end, flags := lnR+p.offset, p.flags; flags != 0; {
			gap := bits.TrailingZeros32(flags)
			length := bits.TrailingZeros32(^(flags >> gap))
			end, flags = end+uint64(gap+length), flags>>(gap+length)
			if !yield(seqnum.Range{Start: end - uint64(length), End: end}) {
				return
			}
		}
	}
}
