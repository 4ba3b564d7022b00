package gcm

import (
	"bytes"
	"math/rand/v2"
	"testing"

	flynn "github.com/flynn/noise"
	"github.com/stretchr/testify/require"
)

const header = 5

func newSeals() (sender, receiver *seal) {
	return NewSeal([keySize]byte{1}, [keySize]byte{2}).(*seal), NewSeal([keySize]byte{2}, [keySize]byte{1}).(*seal)
}

// sealAt returns the frame with this counter, as if those before it had been lost.
func sealAt(t testing.TB, s *seal, counter uint64) []byte {
	s.sent = counter
	frame, err := s.Seal([]byte("head:body"), header)
	require.NoError(t, err)
	return frame
}

func opens(t *testing.T, s *seal, frame []byte) bool {
	body, ok, err := s.Open(bytes.Clone(frame), header)
	require.NoError(t, err)
	require.True(t, !ok || string(body) == "body")
	return ok
}

func TestKeysChangeAtTheLimitAndCountersWrap(t *testing.T) {
	sender, receiver := newSeals()
	for epoch := uint64(1); epoch <= 5; epoch++ {
		edge := epoch * framesPerKey
		require.True(t, opens(t, receiver, sealAt(t, sender, edge-framesPerKey/2)))
		require.Nil(t, receiver.previous, "an old key is forgotten")
		late, oldKey := sealAt(t, sender, edge-1), sender.sending.key

		first := sealAt(t, sender, edge)
		require.NotEqual(t, oldKey, sender.sending.key)
		for _, frame := range [][]byte{first, late} {
			require.True(t, opens(t, receiver, frame), "epoch %d", epoch)
			require.False(t, opens(t, receiver, frame), "epoch %d", epoch)
		}
	}
}

func TestNextKeyIsThatOfANoiseLibrary(t *testing.T) {
	theirs := flynn.UnsafeNewCipherState(flynn.NewCipherSuite(flynn.DH25519, flynn.CipherAESGCM, flynn.HashSHA256), [keySize]byte{1}, 0)
	theirs.Rekey()
	theirs.SetNonce(1 << 23)
	want, err := theirs.Encrypt([]byte("head:"), []byte("head:"), []byte("body"))
	require.NoError(t, err)
	sender, _ := newSeals()
	require.Equal(t, append(want, 0x80, 0, 0), sealAt(t, sender, 1<<23))
}

func TestForgeryCannotMoveTheKeysOrTheFilter(t *testing.T) {
	sender, receiver := newSeals()
	frame := sealAt(t, sender, 0)
	for _, high := range []byte{0x7f, 0x80, 0xff} {
		forged := bytes.Clone(frame)
		forged[len(forged)-counterSize] = high
		require.False(t, opens(t, receiver, forged))
	}
	require.False(t, opens(t, sender, frame), "nor does a frame open for its sender")
	require.True(t, opens(t, receiver, frame))
}

func TestExhaustedKeysAreAnError(t *testing.T) {
	sender, receiver := newSeals()
	receiver.forgeries = maxForgeries
	_, _, err := receiver.Open(make([]byte, 40), header)
	require.ErrorIs(t, err, errForgeries)

	sender.sent = flynn.MaxNonce + 1
	_, err = sender.Seal(make([]byte, 40), header)
	require.ErrorIs(t, err, errNoNonces)
}

func TestReplayFilterAgreesWithASet(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		var filter replayFilter
		seen, next := map[uint64]bool{}, uint64(0)
		for step := range 5000 {
			counter := next
			if reach := []int64{3, 100, 2 * replayWindow}[random.IntN(3)]; step > int(seed)*8 {
				counter = uint64(max(0, int64(next)+random.Int64N(reach+reach/int64(1+seed))-reach))
			}
			want := !seen[counter] && counter+replayWindow+1 >= next
			if filter.isNew(counter) != want {
				t.Fatalf("seed %d: counter %d after %d must be new: %v", seed, counter, next, want)
			}
			if want {
				filter.add(counter)
				seen[counter], next = true, max(next, counter+1)
			}
		}
	}
}

func roundTrip(sender, receiver *seal, frame []byte) bool {
	sealed, _ := sender.Seal(frame, header)
	body, ok, _ := receiver.Open(sealed, header)
	return ok && &body[0] == &frame[header]
}

func TestSealWorksInPlaceWithoutAllocating(t *testing.T) {
	sender, receiver := newSeals()
	frame, ok := make([]byte, 1453, 1472), true
	require.Zero(t, testing.AllocsPerRun(100, func() { ok = ok && roundTrip(sender, receiver, frame) }))
	require.True(t, ok)
}

func BenchmarkSealAndOpen(b *testing.B) {
	sender, receiver := newSeals()
	frame := make([]byte, 1453, 1472)
	b.SetBytes(int64(len(frame) - header))
	for b.Loop() {
		if !roundTrip(sender, receiver, frame) {
			b.Fatal("a frame did not open")
		}
	}
}

func FuzzOpen(f *testing.F) {
	sender, _ := newSeals()
	genuine := sealAt(f, sender, 9)
	f.Add(genuine)
	f.Add(genuine[:header+tagSize])
	f.Add(make([]byte, 40))
	f.Fuzz(func(t *testing.T, frame []byte) {
		_, receiver := newSeals()
		isGenuine := bytes.Equal(frame, genuine)
		require.Equal(t, isGenuine, opens(t, receiver, frame))
		require.Equal(t, !isGenuine, opens(t, receiver, genuine))
	})
}
