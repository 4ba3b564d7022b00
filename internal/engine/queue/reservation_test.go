package queue_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/wire"
)

// The send buffer holds 16 messages of this size, and is half full with 8.
const sixteenth = 615

func keyed(key uint64) queue.Send { return queue.Send{Mode: wire.Unreliable, Latest: true, Key: key} }

// offer queues a message if there is room for it, as a peer's Send does.
func (f *fixture) offer(s queue.Send) bool {
	s.At = f.now
	if f.Full(&queue.Send{Channel: 0}) && !f.MakeRoom(&s) {
		return false
	}
	f.Push(&s, make([]byte, sixteenth), bundleLimit)
	return true
}

// offerKeys returns how many of the keys below end were taken.
func (f *fixture) offerKeys(end uint64) (taken int) {
	for key := range end {
		if f.offer(keyed(key)) {
			taken++
		}
	}
	return taken
}

func (f *fixture) ackAll() {
	for _, p := range f.takeAll() {
		p.OnAcked()
	}
}

// newReserved returns an empty queue that has refused key 16.
func newReserved(t *testing.T) *fixture {
	f := newFixture(plain)
	require.Equal(t, 16, f.offerKeys(20))
	f.ackAll()
	return f
}

func TestHalfOfTheBufferIsKeptForARefusedKeyAndThoseBehindIt(t *testing.T) {
	f := newReserved(t)
	require.Equal(t, 9, f.offerKeys(16))
	require.True(t, f.offer(keyed(16)))
	require.True(t, f.offer(keyed(17)))
	require.True(t, f.offer(keyed(10)), "the reservation has ended")
}

func TestReservationHoldsBackOnlyOtherKeysThatWouldNotWait(t *testing.T) {
	f := newReserved(t)
	f.offerKeys(16)
	require.True(t, f.offer(keyed(0)), "it replaces one that waits")
	require.True(t, f.offer(queue.Send{Mode: wire.Reliable}))
	require.True(t, f.offer(queue.Send{Mode: wire.Unreliable}))
	blocking := keyed(12)
	blocking.Blocks = true
	require.True(t, f.offer(blocking))
}

func TestReservationLapsesIfItsKeyNeverComesBack(t *testing.T) {
	f := newReserved(t)
	var taken []int
	for range 9 {
		taken = append(taken, f.offerKeys(16))
		f.ackAll()
	}
	require.Equal(t, []int{9, 9, 9, 9, 9, 9, 16, 16, 16}, taken)
}

func TestReservationLapsesBehindMessagesWithoutAKey(t *testing.T) {
	f := newReserved(t)
	for range 10 {
		for range 12 {
			require.True(t, f.offer(queue.Send{Mode: wire.Passive}))
		}
		if f.offer(keyed(0)) {
			return
		}
		f.ackAll()
	}
	require.Fail(t, "the key was refused in every tick")
}
