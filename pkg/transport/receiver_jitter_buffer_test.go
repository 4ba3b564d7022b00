package transport_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/plugins/playout"
)

// Messages in a jitter buffer are acked, but cannot be read yet. They must count as a backlog.
func TestStalledReaderOfAJitterBufferHoldsUpNoOtherChannel(t *testing.T) {
	const size = 1000
	for mode := range porous.Mode(3) {
		for _, heldBefore := range []int{0, 12} {
			t.Run(fmt.Sprintf("%v, %d held before the Receiver", mode, heldBefore), func(t *testing.T) {
				cfg := simtest.Channels(2)
				cfg.MaxMessage = 4 * size
				cfg.ReceiveBuffer = 64 * size
				cfg.Channels[0].Sequencer = playout.New(playout.Config{Delay: 2 * time.Second})
				p := simtest.Connect(t, simtest.Setup{Config: cfg})
				for range heldBefore {
					p.Client.Send(0, mode, padded("early", size))
				}
				p.Run(500 * time.Millisecond)
				stalled := receiverOf(t, p.Server, 0)
				p.Run(2 * simtest.OneWay)
				for range 100 {
					p.Client.Send(0, mode, padded("late", size))
				}
				p.Run(5 * time.Second)

				p.Client.Send(1, porous.Reliable, padded("other", cfg.MaxMessage))
				p.Run(time.Second)
				require.Len(t, p.Server.Messages, 1)

				require.NotEmpty(t, readAll(stalled))
				p.Run(5 * time.Second)
				require.NotEmpty(t, readAll(stalled), "its own channel flows again")
			})
		}
	}
}
