package redundant

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

func forgedParity(parity, index int, distance byte, members uint64, row []byte) []byte {
	return append(binary.AppendUvarint([]byte{byte(parity<<4 | index), distance}, members), row...)
}

func TestMalformedParityIsIgnored(t *testing.T) {
	row := []byte{0, 1, 'x'}
	require.Equal(t, framesOf("x"), parityRig().receive(datagram{0, true, forgedParity(1, 0, 1, 1, row)}), "the well-formed one")
	for name, repair := range map[string][]byte{
		"a cut header":           {0x10},
		"no parity":              forgedParity(0, 0, 1, 1, row),
		"a row beyond the last":  forgedParity(2, 2, 1, 1, row),
		"covers itself":          forgedParity(1, 0, 0, 1, row),
		"too far back":           forgedParity(1, 0, maxDistance+1, 1, row),
		"no members":             forgedParity(1, 0, 1, 0, row),
		"last is not a member":   forgedParity(1, 0, 1, 2, row),
		"one member too many":    forgedParity(1, 0, 1, 1<<(maxData+1)-1, row),
		"every ID a member":      forgedParity(1, 0, 1, 1<<64-1, row),
		"members beyond 64 bits": slices.Concat([]byte{0x10, 1}, slices.Repeat([]byte{0xff}, 10), []byte{1}, row),
		"a row with no frame":    forgedParity(1, 0, 1, 1, row[:lengthSize]),
		"a length beyond it":     forgedParity(1, 0, 1, 1, []byte{0, 2, 'x'}),
		"an empty frame":         forgedParity(1, 0, 1, 1, []byte{0, 0, 0}),
	} {
		r := parityRig()
		require.Empty(t, r.receive(datagram{0, true, repair}), name)
		require.Zero(t, r.heldShards(), name)
		require.Empty(t, r.recovered, name)
	}
}

func TestRepeatedParityIsKeptOnceAndRebuildsOnce(t *testing.T) {
	r, sent := parityRig(), encodeGroup(firstID, framesOf("one", "two"), 2)
	require.Empty(t, r.receive(slices.Repeat(sent[2:3], 1000)...))
	require.Equal(t, 1, r.heldShards())
	require.Equal(t, framesOf("one", "two"), r.receive(slices.Repeat(sent[2:], 1000)...))
	require.Zero(t, r.heldShards())
}

func TestParityOfTheWrongSizeRebuildsNothing(t *testing.T) {
	sent := encodeGroup(firstID, framesOf("a long frame", "short"), 2)
	cut := datagram{sent[2].id, true, sent[2].bytes[:len(sent[2].bytes)-1]}
	require.Empty(t, parityRig().receive(sent[0], cut), "shorter than a member")
	require.Empty(t, parityRig().receive(sent[3], cut), "shorter than another row")
}

// Each frame is rebuilt at most once, so the decoding that a peer can cause is bounded by
// the rows that it sends.
func TestFloodOfTheLargestGroupsCostsBoundedWorkAndMemory(t *testing.T) {
	random, r := rand.New(rand.NewPCG(1, 0)), parityRig()
	row, id, peakWaiting := randomBytes(random, 1400), uint32(firstID), 0
	for range 300 {
		for range random.IntN(2 * maxData) {
			id++
			r.receive(datagram{id, false, row[lengthSize:]})
		}
		for index := range 1 + random.IntN(maxParity) {
			id++
			rebuilt := r.receive(datagram{id, true, forgedParity(maxParity, index, byte(1+index), 1<<maxData-1, row)})
			require.LessOrEqual(t, len(rebuilt), index+1)
			require.LessOrEqual(t, r.heldShards(), maxHeldShards)
			peakWaiting = max(peakWaiting, len(r.decoder.waiting))
		}
	}
	require.Equal(t, maxWaiting, peakWaiting)
}

func TestRebuiltFramesThatAreNotYetAckedAreBounded(t *testing.T) {
	r := parityRig()
	for id := range uint32(10 * maxRecovered) {
		require.Len(t, r.receive(encodeGroup(2*id, framesOf("lost"), 1)[1]), 1)
	}
	require.Len(t, r.recovered, maxRecovered)
	require.LessOrEqual(t, len(r.AppendAck(nil, r.now, window.MinAckRoom)), window.MinAckRoom)
}

func TestIdleDecoderIsReleased(t *testing.T) {
	r := parityRig()
	r.receive(datagram{0, false, []byte("kept")})
	r.OnArrival(r.now.Add(decoderIdleTimeout), 1)
	require.Equal(t, 1, r.heldShards())
	r.OnArrival(r.now.Add(decoderIdleTimeout+1), 2)
	require.Nil(t, r.decoder)
}

// FuzzDecoder reads a script of frames: a step from the last ID, a kind, and the bytes.
func FuzzDecoder(f *testing.F) {
	for lost := range 4 {
		var script []byte
		last := uint32(firstID)
		for _, d := range encodeGroup(firstID, [][]byte{[]byte("one"), nil, []byte("two"), []byte("three")}, 3)[lost:] {
			kind := map[bool]byte{true: 1}[d.isParity]
			script, last = wire.AppendPrefixed(append(script, byte(d.id-last), kind), d.bytes), d.id
		}
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		r, id, rows, rebuilt := parityRig(), uint32(firstID), 0, 0
		for s := wire.NewReader(script); s.Len() > 0 && s.Err() == nil; {
			id += uint32(int8(s.Byte()))
			d := datagram{id, s.Byte()&1 == 1, s.Prefixed()}
			if d.isParity {
				rows++
			}
			rebuilt += len(r.receive(d))
			require.LessOrEqual(t, rebuilt, rows)
			require.LessOrEqual(t, r.heldShards(), maxHeldShards)
		}
		honest := encodeGroup(ids.Wrap(r.expected+keptIDs), framesOf("lost", "arrives"), 1)
		require.Contains(t, r.receive(honest[1:]...), []byte("lost"), "the decoder still works")
	})
}
