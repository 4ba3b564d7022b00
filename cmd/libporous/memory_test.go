package main

import (
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
)

func TestWrongPointersAndSizesAreInvalid(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	c.Server.Send(0, porous.Reliable, "kept")
	c.Run(time.Second)
	const negative = ^uintptr(0)
	cfg := unsafe.Pointer(&config{address: cString("127.0.0.1:0")})
	m := unsafe.Pointer(&message{peer: c.peer})
	e := unsafe.Pointer(new(event))
	s := unsafe.Pointer(new(stats))

	for name, err := range map[string]error{
		"NULL config":        open(nil, configSize, new(handle)),
		"short config":       open(cfg, configSize-1, new(handle)),
		"huge config":        open(cfg, negative, new(handle)),
		"NULL host":          open(cfg, configSize, nil),
		"NULL address":       connect(c.host, nil, new(handle)),
		"NULL peer":          connect(c.host, cString("127.0.0.1:1"), nil),
		"NULL messages":      send(c.host, nil, 1, messageSize, nil),
		"negative count":     send(c.host, m, negative, messageSize, nil),
		"overflowing count":  send(c.host, m, negative/messageSize+2, messageSize, nil),
		"swapped size":       send(c.host, m, messageSize, 1, nil),
		"zero message size":  send(c.host, m, 1, 0, nil),
		"NULL events":        step(c.host, nil, 1, eventSize, new(uintptr)),
		"zero capacity":      step(c.host, e, 0, eventSize, new(uintptr)),
		"negative capacity":  step(c.host, e, negative, eventSize, new(uintptr)),
		"size of a pointer":  step(c.host, e, 1, unsafe.Sizeof(e), new(uintptr)),
		"size of many":       step(c.host, e, 64, 64*eventSize, new(uintptr)),
		"NULL count":         step(c.host, e, 1, eventSize, nil),
		"NULL stats":         peerStats(c.host, c.peer, nil, statsSize),
		"short stats struct": peerStats(c.host, c.peer, s, statsSize-8),
	} {
		require.Equal(t, codeInvalid, codeOf(err), "%s: %v", name, err)
	}
	require.Equal(t, "kept", c.next().text())
}

func TestStructsOfALaterHeaderWorkWhileTheirNewFieldsAreZero(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	messages := []struct {
		message
		added uint64
	}{{newMessage(c.peer, "a"), 0}, {newMessage(c.peer, "b"), 0}, {newMessage(c.peer, "c"), 1}}
	err := send(c.host, unsafe.Pointer(&messages[0]), 3, unsafe.Sizeof(messages[0]), nil)
	requireCode(t, codeInvalid, err)
	require.ErrorContains(t, err, "messages[2]: a field is set")

	c.Server.Send(0, porous.Reliable, "x")
	c.Server.Send(0, porous.Reliable, "y")
	c.Run(time.Second)
	require.Equal(t, []string{"a", "b"}, c.serverReceived())
	events := []struct {
		event
		added uint64
	}{{added: 7}, {added: 7}}
	require.NoError(t, step(c.host, unsafe.Pointer(&events[0]), 2, unsafe.Sizeof(events[0]), new(uintptr)))
	require.Equal(t, "xy", events[0].text()+events[1].text())
	require.Zero(t, events[0].added+events[1].added)
}

// Programs have these sizes compiled in, so they must work however the structs grow.
func TestSizesOfTheFirstHeaderAreAccepted(t *testing.T) {
	const word = unsafe.Sizeof(uintptr(0))
	c := connected(t, config{}, simtest.Setup{})
	var host handle
	require.NoError(t, open(unsafe.Pointer(&config{address: cString("127.0.0.1:0")}), 5*word+16, &host))
	require.NoError(t, closeHost(host, 0))
	require.NoError(t, send(c.host, unsafe.Pointer(&message{peer: c.peer}), 1, 2*word+40, nil))
	require.NoError(t, step(c.host, unsafe.Pointer(new(event)), 1, 2*word+40, new(uintptr)))
	require.NoError(t, peerStats(c.host, c.peer, unsafe.Pointer(new(stats)), 32))
}
