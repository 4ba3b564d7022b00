package sliding_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/plugins/sliding"
)

// checkArrivals has frames arrive in any order, with an ack for each zero.
func checkArrivals(t *testing.T, steps []byte) {
	l := newLink(t, sliding.Config{}, nearWrap)
	l.send(255)
	var arrived, acked []int
	for _, step := range append(slices.Clone(steps), 0) {
		if frame := int(step) - 1; step > 0 {
			isNew := !slices.Contains(arrived, frame)
			require.Equal(t, isNew, l.arrive(frame))
			if isNew {
				arrived = append(arrived, frame)
			}
			continue
		}
		l.ackAll()
		acked = append(acked, l.take(window.Acked)...)
		require.Equal(t, slices.Sorted(slices.Values(arrived)), slices.Sorted(slices.Values(acked)))
	}
}

func TestAcksTellExactlyWhatArrived(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		var steps []byte
		for n, spread := 0, 1+random.IntN(80); n < 4*255; n++ {
			steps = append(steps, byte(min(255, max(1, n/4+random.IntN(spread)-spread/2))))
			if random.IntN(30) == 0 {
				steps = append(steps, 0)
			}
		}
		checkArrivals(t, steps)
	}
}

func FuzzArrivals(f *testing.F) {
	f.Add([]byte{2, 40, 0, 1, 0, 5, 0, 200, 3, 4})
	f.Fuzz(checkArrivals)
}

func FuzzAck(f *testing.F) {
	f.Add([]byte{1, 0, 0, 0, 3, 9, 0xf0, 0x0f, 0xaa, 0x55}, []byte{0, 0xff, 0xff, 0xff, 0xf0}, uint8(32), false)
	f.Add([]byte{1, 0, 0, 2, 3}, []byte{9, 0, 0, 1, 0xf0}, uint8(8), true)
	f.Fuzz(func(t *testing.T, first, second []byte, bits uint8, goBackN bool) {
		l := newLink(t, sliding.Config{Bits: min(32, max(2, int(bits))), GoBackN: goBackN}, nearWrap)
		sent := l.send(100)
		var acked []int
		for _, block := range [][]byte{first, second} {
			_ = l.sender.OnAck(l.now, block, &l.report)
			l.sender.Review(l.now, &l.report)
			require.False(t, l.sender.Deadline().Due(l.now))
			acked = append(acked, l.take(window.Acked)...)
			l.retransmit()
		}
		l.wait(timeout)
		l.sender.Review(l.now, &l.report)
		require.ElementsMatch(t, span(0, sent-1), append(acked, l.take(window.Resend)...), "each is acked once, or still being retransmitted")
	})
}
