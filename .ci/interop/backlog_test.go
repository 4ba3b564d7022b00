package interop_test

import (
	"context"
	"iter"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	current "porous.test/interop/adapter"
	"porous.test/interop/harness"

	"github.com/porous-go/porous"
)

// hostWithReceiver is a current host that reads one channel's reliable messages from a Receiver.
type hostWithReceiver struct {
	harness.Host
	receiver *porous.Receiver
}

func (h hostWithReceiver) Events() iter.Seq[harness.Event] {
	return func(yield func(harness.Event) bool) {
		for m, err := h.receiver.Receive(context.Background(), nil); err == nil; m, err = h.receiver.Receive(context.Background(), nil) {
			if !yield(harness.Event{Message: &harness.Message{Channel: m.Channel, Mode: harness.Reliable, Data: string(m.Data)}}) {
				return
			}
		}
		h.Host.Events()(yield)
	}
}

// exchangeBulk sends many buffers' worth each way. The current side reads late, so that it has
// backlogs, of which the released side knows nothing.
func (p *pair) exchangeBulk(newer, older *side) {
	const size, count = 1000, 10 * receiveBuffer / 1000
	newer.paused = true
	for i := range count {
		newer.sendReliable(i%channels, newer.payload(size))
		older.sendReliable(i%channels, older.payload(size))
	}
	p.Run(5 * time.Second)
	newer.paused = false
	newer.onActivity()
	p.awaitDelivery()
}

func TestHostWithAReceiverExchangesBulk(t *testing.T) {
	forEachCurrentSide(t, current.Start, lossyLink, func(t *testing.T, p *pair, newer, older *side) {
		receiver, err := current.PeerOf(newer.Host).Receiver(1)
		require.NoError(t, err)
		newer.Host = hostWithReceiver{newer.Host, receiver}
		p.exchangeBulk(newer, older)
	})
}

func TestHostWithAHighPriorityChannelExchangesBulk(t *testing.T) {
	start := current.StartWith(porous.Channel(1, porous.ChannelConfig{HighPriority: true}))
	forEachCurrentSide(t, start, lossyLink, func(t *testing.T, p *pair, newer, older *side) {
		p.exchangeBulk(newer, older)
		require.Equal(t, 1, newer.received[0].Channel, "the channel that is read first")
	})
}
