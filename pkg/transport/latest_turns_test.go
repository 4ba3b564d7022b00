package transport_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/transport"
)

// keyedStream offers every key in each tick, and never retries one that is refused.
type keyedStream struct {
	Keys, Size, SendBuffer int
	Rate                   int64
	Tick                   time.Duration
	Shuffled               bool
}

// play returns how often each key has arrived.
func (s keyedStream) play(t *testing.T, random *rand.Rand, duration time.Duration) (arrivals []int) {
	p := simtest.Connect(t, simtest.Setup{Link: netsim.LinkConfig{Rate: s.Rate}, Config: transport.Config{SendBuffer: s.SendBuffer}})
	arrivals = make([]int, s.Keys)
	p.Server.OnMessage = func(m porous.Message) { arrivals[binary.BigEndian.Uint32(m.Data)]++ }
	order, data := random.Perm(s.Keys), make([]byte, s.Size)
	for range duration / s.Tick {
		if s.Shuffled {
			order = random.Perm(s.Keys)
		}
		for _, key := range order {
			binary.BigEndian.PutUint32(data, uint32(key))
			_ = p.Client.TrySend(0, porous.Unreliable, data, porous.Latest(uint64(key))) // the next tick has a newer one
		}
		require.LessOrEqual(t, p.Client.Peer.Stats().Queued, max(s.SendBuffer+s.Size, s.SendBuffer/2+2*s.Size))
		p.Run(s.Tick)
	}
	return arrivals
}

func TestEveryKeyGetsItsTurnWhenTheSendBufferCannotHoldAll(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 40 {
		s := keyedStream{
			Size:       []int{20, 300, 1000, 5000}[random.IntN(4)],
			SendBuffer: []int{1, 2000, 8000, 30_000}[random.IntN(4)],
			Rate:       []int64{400e3, 2e6, 50e6}[random.IntN(3)],
			Tick:       []time.Duration{16 * time.Millisecond, 100 * time.Millisecond, 3 * time.Second}[random.IntN(3)],
			Shuffled:   random.IntN(4) == 0,
		}
		held := 1 + s.SendBuffer/int(reassembly.Cost(s.Size))
		s.Keys = held + 1 + random.IntN(5*held)
		// One turn for all is limited by the link, or by half a buffer in each tick.
		turn := max(time.Duration(int64(s.Keys*(s.Size+50))*8*int64(time.Second)/s.Rate), s.Tick*time.Duration(1+2*s.Keys/held))
		t.Run(fmt.Sprintf("%+v", s), func(t *testing.T) {
			require.GreaterOrEqual(t, slices.Min(s.play(t, random, time.Second+20*turn)), 5)
		})
	}
}
