package varint_test

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/varint"
)

var compact = varint.New(varint.Config{}).New(codec.Params{})

func fromHex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	require.NoError(t, err)
	return b
}

// roundTrip checks that a frame costs just what was declared, and reads back.
func roundTrip(t *testing.T, f *wire.Frame) []byte {
	declared := compact.FrameOverhead(f) + len(f.Ack)
	var previous *wire.Chunk
	for i := range f.Chunks {
		overhead := compact.ChunkOverhead(previous, &f.Chunks[i])
		require.LessOrEqual(t, overhead, codec.MaxOverhead)
		declared, previous = declared+overhead+len(f.Chunks[i].Data), &f.Chunks[i]
	}
	encoded := compact.Encode([]byte{0xee}, f)[1:]
	require.Len(t, encoded, declared)
	var decoded wire.Frame
	require.NoError(t, compact.Decode(encoded, &decoded))
	require.Equal(t, *f, decoded)
	return encoded
}

var spellings = []struct {
	frame wire.Frame
	hex   string
}{
	{wire.Frame{}, "00"},
	{wire.Frame{Ack: []byte{0xaa, 0xbb}}, "40 aabb"},
	{wire.Frame{HasID: true, ID: 0x01020304}, "80 01020304"},
	{
		wire.Frame{HasID: true, ID: 1, Chunks: []wire.Chunk{{Channel: 62, ID: 0x0a0b0c, Dependency: 14, Size: 1, Data: []byte{0xdd}}}},
		"be 00000001  0e 0a0b0c dd",
	},
	{
		wire.Frame{HasID: true, ID: 1, Chunks: []wire.Chunk{{Channel: 63, Signal: true, Data: []byte{0xdd}}}},
		"bf 00000001  60 00 dd",
	},
	{
		wire.Frame{HasID: true, ID: 1, Ack: []byte{0xaa}, Chunks: []wire.Chunk{
			{Channel: 65, ID: 0xffffff, Dependency: 15, Size: 300, Offset: 299, Data: []byte{0xd1}},
			{Channel: 65, ID: 0, Dependency: 16, Mode: wire.Unreliable, Size: 1, Data: []byte{0xd2}},
			{Channel: 65, ID: 0xfffffe, Dependency: 5, Mode: wire.Passive, Data: []byte{}},
			{Channel: 2, Signal: true, Data: []byte{0xd4}},
			{Channel: 2, ID: 1, Dependency: 6, Size: 1, Data: []byte{0xd5}},
		}},
		`ff 00000001 01aa
		9f 02 ffffff 0f ac02 ab02 01 d1
		ae 01 d2
		c5 07 00
		e0 04 01 d4
		07 04 000001 06 d5`,
	},
}

func TestWireFormat(t *testing.T) {
	for _, s := range spellings {
		require.Equal(t, fromHex(t, s.hex), roundTrip(t, &s.frame))
	}
}

func TestMalformedFramesAreRefused(t *testing.T) {
	const frame, first = "80 00000001 ", "80 00000001 80 000001 00 "
	for name, text := range map[string]string{
		"nothing":                  "",
		"short ID":                 "80 000000",
		"empty ack":                "40",
		"empty ack with an ID":     "c0 00000001 00",
		"short ack":                "c0 00000001 02 aa",
		"channel without a chunk":  "81 00000001",
		"chunk without a frame ID": "00 00 000001",
		"first channel too high":   "bf 00000001 00 c107 000001",
		"later channel too high":   first + "00 8010 000001",
		"dependency too high":      frame + "0f 000001 808004",
		"size too high":            frame + "10 000001 8180808001 00",
		"data past the size":       frame + "10 000001 02 01 dddd",
		"short data":               frame + "80 000001 05 dd",
		"no chunk after more":      first,
		"step too long":            first + "00 81808010",
		"signal with a dependency": frame + "61 dd",
		"signal with a step":       first + "60 01 dd",
		"next after a signal":      frame + "e0 00 08",
		"step after a signal":      frame + "e0 00 00 01",
	} {
		require.ErrorIs(t, compact.Decode(fromHex(t, text), &wire.Frame{}), wire.ErrMalformed, name)
	}
}

// upTo returns numbers of every length in bits, and often the highest.
func upTo(random *rand.Rand, most uint32) uint32 {
	return min(most, random.Uint32()>>random.IntN(33))
}

func randomChunk(random *rand.Rand, previous wire.Chunk) wire.Chunk {
	c := wire.Chunk{Channel: previous.Channel, Data: bytes.Repeat([]byte{byte(random.Uint32())}, int(upTo(random, 300)))}
	if random.IntN(3) == 0 {
		c.Channel = uint16(upTo(random, wire.MaxChannels-1))
	}
	c.Signal = random.IntN(5) == 0
	if c.Signal {
		return c
	}
	c.ID = wire.MessageIDs.Wrap(uint64(previous.ID + []uint32{1, upTo(random, 1<<24), -upTo(random, 1<<23)}[random.IntN(3)]))
	c.Dependency = []uint16{previous.Dependency + 1, uint16(upTo(random, 1<<16-1))}[random.IntN(2)]
	c.Mode, c.Size = wire.Mode(random.IntN(3)), uint32(len(c.Data))
	if random.IntN(3) == 0 {
		rest := upTo(random, wire.MaxMessage-c.Size)
		c.Size, c.Offset = c.Size+rest, upTo(random, rest)
	}
	return c
}

func TestRandomFramesReadBackAndCostExactlyWhatWasDeclared(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 3000 {
		f := wire.Frame{HasID: true, ID: random.Uint32(), Ack: append([]byte(nil), make([]byte, upTo(random, 200))...)}
		var c wire.Chunk
		for range random.IntN(8) {
			c = randomChunk(random, c)
			f.Chunks = append(f.Chunks, c)
		}
		roundTrip(t, &f)
	}
}

func smallMessages(count int) *wire.Frame {
	f := &wire.Frame{HasID: true, ID: 0xfedcba98}
	for n := range uint32(count) {
		f.Chunks = append(f.Chunks, wire.Chunk{ID: 0xabcdef + n, Dependency: 1, Size: 32, Data: make([]byte, 32)})
	}
	return f
}

func TestCodingAllocatesNothing(t *testing.T) {
	f, encoded, decoded := smallMessages(40), []byte(nil), new(wire.Frame)
	var err error
	require.Zero(t, testing.AllocsPerRun(10, func() {
		encoded, *decoded = compact.Encode(encoded[:0], f), wire.Frame{Chunks: decoded.Chunks[:0]}
		err = compact.Decode(encoded, decoded)
	}))
	require.NoError(t, err)
	require.Equal(t, f, decoded)
}

func FuzzDecode(f *testing.F) {
	for _, s := range spellings {
		f.Add(fromHex(f, s.hex))
	}
	f.Fuzz(func(t *testing.T, src []byte) {
		var frame wire.Frame
		if compact.Decode(src, &frame) != nil {
			return
		}
		for _, c := range frame.Chunks {
			require.Less(t, c.Channel, uint16(wire.MaxChannels))
			require.Less(t, uint64(c.ID), wire.MessageIDs.Size())
			require.True(t, c.Mode.Valid())
			require.True(t, c.Signal || int(c.Offset)+len(c.Data) <= int(c.Size) && c.Size <= wire.MaxMessage)
		}
		roundTrip(t, &frame)
	})
}
