package codectest

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/codec/compact"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/varint"
)

const (
	foldedMark = 0x01
	maxPeriod  = 3
)

// folding compresses a frame by leaving out its longest stretch that repeats with a short period:
//
//	0x01 period:1 omitted:varint beforeLength:varint before after
type folding struct {
	codec.Codec
	// longest is the most that a frame may expand to.
	longest int
	// skips says whether to leave a frame as it is.
	skips func(*wire.Frame) bool
}

func (c *folding) Encode(dst []byte, f *wire.Frame) []byte {
	plain := c.Codec.Encode(nil, f)
	best := plain
	if c.skips(f) {
		return append(dst, plain...)
	}
	for period := 1; period <= maxPeriod; period++ {
		start, end := longestRepeat(plain, period)
		folded := binary.AppendUvarint([]byte{foldedMark, byte(period)}, uint64(end-start))
		folded = append(wire.AppendPrefixed(folded, plain[:start]), plain[end:]...)
		if len(folded) < len(best) {
			best = folded
		}
	}
	return append(dst, best...)
}

func longestRepeat(plain []byte, period int) (start, end int) {
	from := period
	for i := period; i < len(plain); i++ {
		if plain[i] != plain[i-period] {
			from = i + 1
		} else if i+1-from > end-start {
			start, end = from, i+1
		}
	}
	return start, end
}

func (c *folding) Decode(src []byte, f *wire.Frame) error {
	r := wire.NewReader(src)
	if r.Byte() != foldedMark {
		return c.Codec.Decode(src, f)
	}
	period, omitted := int(r.Byte()), int(r.Uvarint(1<<21))
	plain := bytes.Clone(r.Prefixed())
	after := r.Rest()
	if r.Err() != nil || period == 0 || period > len(plain) || len(plain)+omitted+len(after) > c.longest {
		return wire.ErrMalformed
	}
	for range omitted {
		plain = append(plain, plain[len(plain)-period])
	}
	return c.Codec.Decode(append(plain, after...), f)
}

func newFolding(tamper func(*folding)) codec.Factory {
	f := varint.New(varint.Config{})
	f.Compresses = true
	f.New = func(codec.Params) codec.Codec {
		c := &folding{compact.New(), wire.MaxFrame, func(*wire.Frame) bool { return false }}
		tamper(c)
		return c
	}
	return f
}

func TestNamesThePromiseThatEachFaultOfCompressionBreaks(t *testing.T) {
	for _, fault := range []struct {
		name   string
		broken kit.Promise
		tamper func(*folding)
	}{
		{"expands without a bound", boundsExpansion, func(c *folding) { c.longest = 1 << 22 }},
		{"has too loose a bound", boundsExpansion, func(c *folding) { c.longest = wire.MaxFrame + codec.MaxOverhead }},
		{"has too tight a bound", roundTrips, func(c *folding) { c.longest = wire.MaxFrame - 1 }},
		{"gives up after some calls", encodesAlike, func(c *folding) {
			calls := 0
			c.skips = func(*wire.Frame) bool {
				calls++
				return calls > 2
			}
		}},
	} {
		t.Run(fault.name, func(t *testing.T) {
			kit.RequireBreach(t, suite(newFolding(fault.tamper)).Check(t), fault.broken, "")
		})
	}
}

func TestPassesASoundCodecThatCompresses(t *testing.T) { Run(t, newFolding(func(*folding) {})) }

func TestPassesACodecThatPanicsAtAFrameThatIsTooLong(t *testing.T) {
	Run(t, newFolding(func(c *folding) {
		c.skips = func(f *wire.Frame) bool {
			if minSize(f) > wire.MaxFrame {
				panic("the frame is too long")
			}
			return false
		}
	}))
}

func TestOnlyACodecThatCompressesMayReadMoreChunksThanBytes(t *testing.T) {
	f := newFolding(func(*folding) {})
	f.Compresses = false
	undeclared := kit.Suite{Plugin: f, HasNew: true, Trials: compressionTrials(f)}
	kit.RequireBreach(t, undeclared.Check(t), boundsChunks, "")
}
