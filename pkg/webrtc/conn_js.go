package webrtc

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall/js"
	"time"
)

const (
	// maxBuffered bounds what waits for the browser's own congestion window. Beyond it a
	// frame is dropped, as by a router's queue.
	maxBuffered = 64 << 10
	// queueLength is generous, since the host reads each frame before the next event comes.
	queueLength = 128
)

// channelConn is the browser's data channel as a [net.PacketConn].
type channelConn struct {
	connection, channel js.Value
	// server is set before the channel opens.
	server netip.AddrPort
	// scratch is the Uint8Array that a frame passes through on its way out.
	scratch  js.Value
	incoming chan []byte
	// ended is closed when the data channel has closed or failed, and closed by Close.
	opened, ended, closed chan struct{}
	listeners             []func()
	closing               sync.Once
}

func newChannelConn() (*channelConn, error) {
	connection, err := newPeerConnection()
	if err != nil {
		return nil, err
	}
	c := &channelConn{
		connection: connection,
		scratch:    js.Global().Get("Uint8Array").New(maxFrame),
		incoming:   make(chan []byte, queueLength),
		opened:     make(chan struct{}),
		ended:      make(chan struct{}),
		closed:     make(chan struct{}),
	}
	c.channel = c.connection.Call("createDataChannel", "porous",
		object{"negotiated": true, "id": streamID, "ordered": false, "maxRetransmits": 0})
	c.channel.Set("binaryType", "arraybuffer")
	open := sync.OnceFunc(func() { close(c.opened) })
	end := sync.OnceFunc(func() { close(c.ended) })
	c.listeners = []func(){
		listen(c.channel, "open", func(js.Value) { open() }),
		listen(c.channel, "message", c.onMessage),
		listen(c.channel, "close", func(js.Value) { end() }),
		listen(c.connection, "connectionstatechange", func(js.Value) {
			if c.connection.Get("connectionState").String() == "failed" {
				end()
			}
		}),
	}
	return c, nil
}

// newPeerConnection returns the constructor's exception as an error, since a panic would stop
// every connection of the page. A browser limits how many a page may have.
func newPeerConnection() (connection js.Value, err error) {
	constructor := js.Global().Get("RTCPeerConnection")
	if !constructor.Truthy() {
		return connection, errors.New("there is no RTCPeerConnection: WebRTC is turned off, or this is a worker")
	}
	defer func() {
		if exception := recover(); exception != nil {
			err = fmt.Errorf("make an RTCPeerConnection: %v", exception)
		}
	}()
	return constructor.New(), nil
}

func (c *channelConn) onMessage(event js.Value) {
	data := event.Get("data")
	if data.Type() != js.TypeObject { // text is no frame
		return
	}
	bytes := js.Global().Get("Uint8Array").New(data)
	frame := make([]byte, bytes.Length())
	js.CopyBytesToGo(frame, bytes)
	select {
	case c.incoming <- frame:
	default:
	}
}

func (c *channelConn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case frame := <-c.incoming:
		return copy(buffer, frame), net.UDPAddrFromAddrPort(c.server), nil
	case <-c.closed:
		return 0, nil, net.ErrClosed
	}
}

// WriteTo drops what send would throw an exception for. That includes a probe of the MTU.
func (c *channelConn) WriteTo(frame []byte, _ net.Addr) (int, error) {
	open := c.channel.Get("readyState").String() == "open"
	if open && len(frame) <= maxFrame && c.channel.Get("bufferedAmount").Int() < maxBuffered {
		js.CopyBytesToJS(c.scratch, frame)
		c.send(c.scratch.Call("subarray", 0, len(frame)))
	}
	return len(frame), nil
}

// send treats an exception as a loss. The channel may have closed on the browser's network
// thread, or the server may have announced too small a message size.
func (c *channelConn) send(frame js.Value) {
	defer func() { _ = recover() }()
	c.channel.Call("send", frame)
}

func (c *channelConn) Close() error {
	c.closing.Do(func() {
		close(c.closed)
		for _, stop := range c.listeners {
			stop()
		}
		c.connection.Call("close")
	})
	return nil
}

// LocalAddr is the wildcard, since a browser hides its address.
func (*channelConn) LocalAddr() net.Addr { return &net.UDPAddr{IP: net.IPv6unspecified} }

// A host sets no deadlines.
func (*channelConn) SetDeadline(time.Time) error      { return errors.ErrUnsupported }
func (*channelConn) SetReadDeadline(time.Time) error  { return errors.ErrUnsupported }
func (*channelConn) SetWriteDeadline(time.Time) error { return errors.ErrUnsupported }
