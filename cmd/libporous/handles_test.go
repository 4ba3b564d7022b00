package main

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/simtest"
)

// peerCalls returns the result of every function that takes a peer.
func peerCalls(host, peer handle) []error {
	return []error{
		send(host, unsafe.Pointer(&message{peer: peer}), 1, messageSize, nil),
		peerStats(host, peer, unsafe.Pointer(new(stats)), statsSize),
		peerAddress(host, peer, new(addressBuffer)),
		disconnect(host, peer, nil),
	}
}

func stepOnce(host handle) error {
	return step(host, unsafe.Pointer(new(event)), 1, eventSize, new(uintptr))
}

func TestBadHostHandleIsAnErrorOfEveryFunction(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	closed := connected(t, config{}, simtest.Setup{})
	require.NoError(t, closeHost(closed.host, 0))

	for _, host := range []handle{0, closed.host, c.peer, ^handle(0)} {
		peer := handle(1)
		results := append(peerCalls(host, c.peer), stepOnce(host), hostAddress(host, new(addressBuffer)),
			connect(host, cString("127.0.0.1:1"), &peer), closeHost(host, 0))
		for _, err := range results {
			requireCode(t, codeBadHandle, err)
		}
		require.Zero(t, peer)
	}
}

func TestBadPeerHandleIsAnErrorOfEveryFunction(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	other := connected(t, config{}, simtest.Setup{})
	for _, peer := range []handle{0, c.host, other.peer} {
		for _, err := range peerCalls(c.host, peer) {
			requireCode(t, codeBadHandle, err)
		}
	}
}

func TestCloseReportsAMessageThatMayBeLostAndFreesThePort(t *testing.T) {
	silent, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = silent.Close() }()
	host, err := openLoopback(t, config{})
	require.NoError(t, err)
	address := findHost(host).inner.Addr().String()
	var peer handle
	require.NoError(t, connect(host, cString(silent.LocalAddr().String()), &peer))
	require.NoError(t, send(host, unsafe.Pointer(&message{peer: peer}), 1, messageSize, nil))

	_, err = openLoopback(t, config{address: cString(address)})
	requireCode(t, codeOther, err)
	requireCode(t, codeUnflushed, closeHost(host, 0))
	requireCode(t, codeBadHandle, closeHost(host, 0))
	_, err = openLoopback(t, config{address: cString(address)})
	require.NoError(t, err)
}

func TestOneOfManyThreadsClosesAHostThatOthersStep(t *testing.T) {
	host, err := openLoopback(t, config{})
	require.NoError(t, err)
	var closes atomic.Int32
	var threads sync.WaitGroup
	for range 8 {
		threads.Go(func() {
			for range 100 {
				assert.Contains(t, []code{codeOK, codeBadHandle}, codeOf(stepOnce(host)))
			}
			if closeHost(host, 0) == nil {
				closes.Add(1)
			}
		})
	}
	threads.Wait()
	require.EqualValues(t, 1, closes.Load())
}

func TestCallThatFoundItsHostBeforeTheCloseIsTurnedAway(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	require.NoError(t, findHost(c.host).close(0))
	requireCode(t, codeBadHandle, stepOnce(c.host))
}

func TestPanicPoisonsOnlyItsHost(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	other := connected(t, config{}, simtest.Setup{})
	err := recovering(func() error {
		return withHost(c.host, func(*host) error { panic("fault") })
	})
	require.ErrorIs(t, err, errPanicked)

	require.ErrorIs(t, stepOnce(c.host), errPoisoned)
	require.ErrorIs(t, closeHost(c.host, 0), errPoisoned)
	requireCode(t, codeBadHandle, stepOnce(c.host))
	require.NoError(t, stepOnce(other.host))
}
