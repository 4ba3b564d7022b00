//go:build !js

package webrtc

import (
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pion/sctp"
	"github.com/stretchr/testify/require"
)

var fullFrame = []byte(strings.Repeat("x", maxFrame))

func TestFramesPassBothWaysWithTheBrowsersAddress(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		first, second := w.connect(1), w.connect(2)
		second.write(fullFrame)
		w.advance(oneWay)
		require.Equal(w, []datagram{{data: fullFrame, from: clientAddress(2)}}, w.take(&w.received))

		frame := []byte("down")
		w.send(frame, clientAddress(2))
		clear(frame) // as the host does
		w.send([]byte("for nobody"), clientAddress(3))
		require.Equal(w, []string{"down"}, second.read(time.Second))
		require.Empty(w, first.read(time.Second))
	})
}

func TestFullFrameIsOneDatagram(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		w.connect(1)
		w.send(fullFrame, clientAddress(1))
		w.advance(oneWay)
		sent := w.take(&w.sent)
		require.Len(w, sent, 1)
		require.Len(w, sent[0].data, 1265)
	})
}

func TestLostFrameIsNeitherRetransmittedNorWaitedFor(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		c := w.connect(1)
		w.setLoss(func(datagram) bool { return true })
		w.send([]byte("lost"), clientAddress(1))
		w.advance(0)
		w.setLoss(nil)
		w.send([]byte("next"), clientAddress(1))
		require.Equal(w, []string{"next"}, c.read(oneWay+time.Millisecond))
		require.Empty(w, c.read(5*time.Second))
	})
}

// Only the host's controller may slow the host down.
func TestLossHoldsNoFrameBackAndAddsFewDatagrams(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		w.connect(1)
		random := rand.New(rand.NewPCG(1, 2))
		w.setLoss(func(datagram) bool { return random.Float64() < 0.1 })
		const ticks, burst, tick = 40, 8, 10 * time.Millisecond
		others := 0
		for range ticks {
			for range burst {
				w.send(fullFrame, clientAddress(1))
			}
			w.advance(tick)
			frames := 0
			for _, d := range w.take(&w.sent) {
				if len(d.data) > maxFrame {
					frames++
				} else {
					others++
				}
			}
			require.Equal(w, burst, frames)
		}
		require.Positive(w, others)
		require.LessOrEqual(w, others, int(ticks*tick/forwardTSNInterval))
	})
}

func TestVanishedBrowserHoldsBoundedMemoryAndSlowsNoOther(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		w.connect(1)
		other := w.connect(2)
		w.setLoss(func(d datagram) bool { return d.to == clientAddress(1) })
		start := time.Now()
		for range 10 {
			for range 10 * queueLength {
				w.send(fullFrame, clientAddress(1))
			}
			w.advance(0)
		}
		require.Equal(w, start, time.Now(), "send never waits")
		w.send([]byte("prompt"), clientAddress(2))
		require.Equal(w, []string{"prompt"}, other.read(oneWay+time.Millisecond))

		// What it gets when it is back is what the server had held for it.
		w.take(&w.sent)
		w.setLoss(nil)
		w.advance(10 * time.Second)
		require.Less(w, len(w.take(&w.sent)), 10)
	})
}

func TestFramesPassSoonAfterAnOutageThatFilledTheBuffer(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		c := w.connect(1)
		w.setLoss(func(datagram) bool { return true })
		for range maxBuffered/maxFrame + 1 {
			w.send(fullFrame, clientAddress(1))
			w.advance(20 * time.Millisecond)
		}
		w.setLoss(nil)
		w.advance(maxRTO + 4*oneWay)
		w.send([]byte("back"), clientAddress(1))
		require.Equal(w, []string{"back"}, c.read(2*oneWay))
	})
}

func TestMessageInTinyChunksIsCutShort(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		const chunkSize, chunks = 8, 4 * maxChunks
		const packetSize = commonHeaderSize + dataHeaderSize + chunkSize
		c := w.offer(1)
		c.check(c.socket)
		require.NoError(w, c.open(sctp.WithMTU(packetSize), sctp.WithMaxMessageSize(chunks*chunkSize)))
		c.write(make([]byte, chunks*chunkSize))
		w.advance(idleTimeout / 2)
		require.Zero(w, w.sessions())
		require.Less(w, c.association.BytesSent(), uint64(chunks*packetSize))
	})
}

func TestSessionEndsWhenTheHostHasStoppedSendingToIt(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		c := w.connect(1)
		for range 3 {
			w.send([]byte("ping"), clientAddress(1))
			w.advance(idleTimeout - time.Second)
			require.Equal(w, 1, w.sessions())
		}
		c.write([]byte("this does not keep it"))
		w.advance(2 * time.Second)
		require.Zero(w, w.sessions())
		require.Nil(w, w.server.sessionAt(clientAddress(1)))
	})
}

func TestSessionEndsAtOnceWhenTheBrowser(t *testing.T) {
	for name, act := range map[string]func(*client){
		"closes":                  func(c *client) { require.NoError(c, c.association.Close()) },
		"sends more than a frame": func(c *client) { c.write(make([]byte, maxFrame+1)) },
		"uses another stream": func(c *client) {
			stream, err := c.association.OpenStream(streamID+2, sctp.PayloadTypeWebRTCBinary)
			require.NoError(c, err)
			c.stream = stream
			c.write([]byte("stray"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, Config{}, func(w *world) {
				act(w.connect(1))
				w.advance(time.Second)
				require.Zero(w, w.sessions())
				require.Empty(w, w.take(&w.received))
			})
		})
	}
}

func TestCloseSendsTheLastFramesAndEndsEverySession(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		c := w.connect(1)
		w.offer(2)
		handshaking := w.offer(3)
		handshaking.check(handshaking.socket)
		w.take(&w.sent)
		for range 20 {
			w.send(fullFrame, clientAddress(1))
		}
		require.NoError(w, w.server.Close())
		require.Zero(w, w.sessions())
		require.Len(w, c.read(time.Second), 20)
		_, err := c.stream.Write([]byte("too late"))
		require.Error(w, err)
		require.Equal(w, http.StatusServiceUnavailable, w.request(offerRequest(offerOf(nil))).Code)
	})
}
