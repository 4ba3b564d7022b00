package main

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/simtest"
)

func TestHostAddressHasThePortThatWasPicked(t *testing.T) {
	host, err := openLoopback(t, config{})
	require.NoError(t, err)
	var address addressBuffer
	require.NoError(t, hostAddress(host, &address))
	addr, err := parseAddress(&address[0])
	require.NoError(t, err)
	require.NotZero(t, addr.Port())
	require.Equal(t, findHost(host).inner.Addr(), addr)
	requireCode(t, codeInvalid, hostAddress(host, nil))
}

func TestPeerHasItsAddressFromItsFirstEventToItsLast(t *testing.T) {
	c := newClient(t, config{accept: 1}, simtest.Setup{})
	c.Server.Dial(clientAddr)
	requireAddress := func(e event, kind uint32) {
		require.Equal(t, kind, e.kind)
		var address addressBuffer
		require.NoError(t, peerAddress(c.host, e.peer, &address))
		require.Equal(t, simtest.ServerAddr.String(), goString(&address[0]))
		requireCode(t, codeInvalid, peerAddress(c.host, e.peer, nil))
	}
	first := c.next()
	requireAddress(first, eventConnected)
	require.NoError(t, disconnect(c.host, first.peer, nil))
	requireAddress(c.next(), eventDisconnected)
}

func TestAddressIsNeverCutShort(t *testing.T) {
	ofLength := func(n int) netip.AddrPort {
		zone := strings.Repeat("z", n-len("[fe80::1%]:7"))
		return netip.MustParseAddrPort("[fe80::1%" + zone + "]:7")
	}
	var address addressBuffer
	for _, length := range []int{len(address) - 1, 20} {
		require.NoError(t, address.set(ofLength(length)))
		require.Equal(t, ofLength(length).String(), goString(&address[0]))
	}
	requireCode(t, codeTooLarge, address.set(ofLength(len(address))))
}
