//go:build !js

package webrtc

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/pion/sctp"
)

// The sizes of SCTP's headers (RFC 9260, sections 3.1 and 3.3.1).
const (
	commonHeaderSize = 12
	dataHeaderSize   = 16
)

const (
	// maxBuffered bounds the bytes that SCTP holds for a browser, in each direction. It
	// allows 80 Mbit/s at a round trip of 50 ms.
	maxBuffered = 512 << 10
	// maxChunks bounds the reassembly queue, where a chunk of one byte costs far more than that.
	maxChunks = 4096
	// maxRTO keeps SCTP's timer from backing off, since the host's controller does that.
	maxRTO = 250 * time.Millisecond
	// idleTimeout ends a session to which the host sends nothing. Keepalives are at most 15 s
	// apart, so its peer has timed out, has closed or has never connected.
	idleTimeout = 30 * time.Second
	// closeTimeout is how long a closing channel waits for the browser's SACKs.
	closeTimeout = 500 * time.Millisecond
)

// dataChannel is one SCTP stream that carries frames (RFC 8831).
type dataChannel struct {
	association *sctp.Association
	stream      *sctp.Stream
}

// openDataChannel takes over conn. It uses pion's SCTP directly, since pion's PeerConnection
// has a fixed MTU that cuts a full frame in two, which doubles its chance of being lost.
func openDataChannel(ctx context.Context, conn net.Conn) (*dataChannel, error) {
	association, err := sctp.ClientContext(ctx,
		sctp.WithNetConn(&forwardTSNLimiter{Conn: &reconfigLimiter{Conn: conn}}),
		sctp.WithMTU(commonHeaderSize+dataHeaderSize+maxFrame),
		sctp.WithEnableInterleaving(false),
		// The host's controller decides what leaves, so SCTP's window must never hold a frame back.
		sctp.WithMinCwnd(maxBuffered+maxFrame),
		sctp.WithRTOMax(float64(maxRTO.Milliseconds())),
		sctp.WithMaxReceiveBufferSize(maxBuffered),
		sctp.WithMaxReassemblyQueueEntries(maxChunks),
		sctp.WithLoggerFactory(silent()))
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	stream, err := association.OpenStream(streamID, sctp.PayloadTypeWebRTCBinary)
	if err != nil {
		return nil, errors.Join(err, association.Close())
	}
	stream.SetReliabilityParams(true, sctp.ReliabilityTypeRexmit, 0)
	return &dataChannel{association: association, stream: stream}, nil
}

// carry moves frames both ways until the channel fails or is idle, or ctx ends. Then it closes the channel.
func (c *dataChannel) carry(ctx context.Context, outgoing <-chan []byte, receive func(frame []byte)) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var readers sync.WaitGroup
	readers.Go(func() {
		c.read(receive)
		stop()
	})
	readers.Go(func() {
		c.awaitOtherStream()
		stop()
	})
	c.write(ctx, outgoing)
	c.close()
	readers.Wait()
}

// close gives the last frames a moment to leave.
func (c *dataChannel) close() {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	if errors.Is(c.association.Shutdown(ctx), context.DeadlineExceeded) {
		c.association.Abort("")
	}
	_ = c.association.Close() // it may have closed itself
}

// read also ends at a message that is larger than a frame.
func (c *dataChannel) read(receive func(frame []byte)) {
	buffer := make([]byte, maxFrame)
	for {
		n, err := c.stream.Read(buffer)
		if err != nil {
			return
		}
		receive(buffer[:n])
	}
}

// awaitOtherStream returns when the browser uses a stream that nobody would read.
func (c *dataChannel) awaitOtherStream() {
	for {
		stream, err := c.association.AcceptStream()
		if err != nil || stream != c.stream {
			return
		}
	}
}

func (c *dataChannel) write(ctx context.Context, outgoing <-chan []byte) {
	idle := time.NewTimer(idleTimeout)
	defer idle.Stop()
	for {
		select {
		case frame := <-outgoing:
			idle.Reset(idleTimeout)
			c.send(frame)
		case <-idle.C:
			return
		case <-ctx.Done():
			for range len(outgoing) { // such as the host's close
				c.send(<-outgoing)
			}
			return
		}
	}
}

// send drops a frame for which SCTP has no room.
func (c *dataChannel) send(frame []byte) {
	if c.stream.BufferedAmount() < maxBuffered {
		// Write would take the stream's default payload type, which each arrival resets.
		// If the association has ended, read finds that too.
		_, _ = c.stream.WriteSCTP(frame, sctp.PayloadTypeWebRTCBinary)
	}
}
