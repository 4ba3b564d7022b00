package main

import (
	"net/netip"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
)

const (
	tick        = 10 * time.Millisecond
	configSize  = unsafe.Sizeof(config{})
	messageSize = unsafe.Sizeof(message{})
	eventSize   = unsafe.Sizeof(event{})
	statsSize   = unsafe.Sizeof(stats{})
)

var clientAddr = netip.MustParseAddrPort("192.0.2.1:6000")

func cString(text string) *byte { return &append([]byte(text), 0)[0] }

func newMessage(peer handle, text string) message {
	return message{peer: peer, data: unsafe.Pointer(cString(text)), length: uintptr(len(text))}
}

func (c config) withToken(token string) config {
	c.token = unsafe.Pointer(cString(token))
	c.tokenLength = uintptr(len(token))
	return c
}

func (e event) text() string { return string(unsafe.Slice((*byte)(e.data), e.length)) }

func requireCode(t *testing.T, want code, err error) {
	t.Helper()
	require.Equal(t, want, codeOf(err), "the error is: %v", err)
}

// openLoopback opens a host on a real socket.
func openLoopback(t *testing.T, cfg config) (handle, error) {
	if cfg.address == nil {
		cfg.address = cString("127.0.0.1:0")
	}
	var id handle
	err := open(unsafe.Pointer(&cfg), configSize, &id)
	t.Cleanup(func() { _ = closeHost(id, 0) })
	return id, err
}

// client is a host of the library in virtual time, at the near end of a pair's links.
type client struct {
	*simtest.Pair
	t          *testing.T
	host, peer handle
}

func newClient(t *testing.T, cfg config, setup simtest.Setup) *client {
	c := &client{Pair: simtest.New(t, setup), t: t}
	socket, err := c.Listen(clientAddr)
	require.NoError(t, err)
	options, err := cfg.options()
	require.NoError(t, err)
	inner, err := porous.Simulate(socket, nil, append(options, porous.SimulatedSteps())...)
	require.NoError(t, err)
	c.host = addHost(newHost(inner))
	t.Cleanup(func() { _ = closeHost(c.host, 0) })
	return c
}

func dial(t *testing.T, cfg config, setup simtest.Setup) *client {
	c := newClient(t, cfg, setup)
	require.NoError(t, connect(c.host, cString(simtest.ServerAddr.String()), &c.peer))
	return c
}

func connected(t *testing.T, cfg config, setup simtest.Setup) *client {
	c := dial(t, cfg, setup)
	require.Equal(t, event{kind: eventConnected, peer: c.peer}, c.next())
	require.Empty(t, c.run(time.Second))
	return c
}

func (c *client) step(capacity int) []event {
	events := make([]event, capacity)
	var count uintptr
	require.NoError(c.t, step(c.host, unsafe.Pointer(&events[0]), uintptr(capacity), eventSize, &count))
	return events[:count]
}

// run steps for a while, and returns the events.
func (c *client) run(d time.Duration) (events []event) {
	for range d / tick {
		c.Run(tick)
		events = slices.Concat(events, c.step(16))
	}
	return events
}

// next steps until there is an event.
func (c *client) next() event {
	for range time.Minute / tick {
		events := c.step(1)
		if len(events) > 0 {
			return events[0]
		}
		c.Run(tick)
	}
	require.FailNow(c.t, "no event came in a minute")
	return event{}
}

func (c *client) send(messages ...message) (queued uintptr, err error) {
	err = send(c.host, unsafe.Pointer(unsafe.SliceData(messages)), uintptr(len(messages)), messageSize, &queued)
	return queued, err
}

func (c *client) mustSend(messages ...message) {
	queued, err := c.send(messages...)
	require.NoError(c.t, err)
	require.EqualValues(c.t, len(messages), queued)
}

func (c *client) serverReceived() (texts []string) {
	for _, m := range c.Server.Messages {
		texts = append(texts, string(m.Data))
	}
	return texts
}
