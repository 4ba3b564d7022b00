package interop_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"porous.test/interop/harness"
)

// keyMark begins a key header on the wire, between peers that have the latest extension.
const keyMark = "\xb7\xfd"

func (s *side) sendValue(key uint64, data string) {
	s.t.Helper()
	m := harness.Message{Mode: harness.Passive, Data: data}
	s.sent = append(s.sent, m)
	s.noticesAsked++
	require.NoError(s.t, s.extended().SendLatest(m, uint64(len(s.sent)), key), "%v", s)
}

func TestKeyedMessagesHaveNoHeaderAndKeepTheirOrder(t *testing.T) {
	for _, stack := range stacks() {
		forEachActor(t, stack, harness.Options{}, func(t *testing.T, p *pair, sender, receiver *side) {
			sendRound := func() {
				for key, size := range sizes {
					sender.sendValue(uint64(key), sender.payload(size))
				}
				sender.sendValue(1<<63, keyMark+sender.payload(8))
				p.awaitDelivery()
			}
			sendRound()
			require.ElementsMatch(t, sender.sent, receiver.received)

			sender.setOutbound(lossyLink)
			for range 10 {
				sendRound()
			}
			// No receipt will come, so a close must not wait for one.
			require.NoError(t, sender.Close("done"))
			p.awaitBothEnded(5 * time.Second)
			requireClosedBy(t, sender, receiver, "done")
		})
	}
}

func TestMessageThatLooksLikeAKeyedOneStaysWhole(t *testing.T) {
	// The mark alone, the zero header, and version 9 of key 1.
	headers := []string{keyMark, keyMark + "\x00", keyMark + "\x09\x00\x01"}
	forEachSide(t, cleanLink, func(t *testing.T, p *pair, sender, receiver *side) {
		for _, mode := range modes {
			for _, header := range headers {
				for _, size := range []int{0, 8, maxMessage - len(header)} {
					sender.sendWithNotice(0, mode, header+sender.payload(size))
					p.await("its notice", func() bool { return sender.deliveredTo(receiver) })
				}
			}
		}
		p.awaitDelivery()
		require.Equal(t, sender.sent, receiver.received)
	})
}
