package transport_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"net/netip"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp"
)

// frameFor returns a frame that its host drops, and so counts.
func frameFor(kind byte, id, senderID uint32) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32([]byte{kind}, id), senderID)
}

// requireDropped steps one host until it has dropped this many datagrams in all.
func requireDropped(t *testing.T, host *porous.Host, want int) {
	t.Helper()
	for ctx := withTimeout(t, patience); ctx.Err() == nil && host.Stats().Dropped < uint64(want); runtime.Gosched() {
		host.Step()
	}
	require.EqualValues(t, want, host.Stats().Dropped)
}

// Only the right host is stepped, so no other can have forwarded the frame.
func TestKernelSteersByConnectionID(t *testing.T) {
	for name, c := range map[string]struct{ listen, from string }{
		"IPv4": {"127.0.0.1:0", "127.0.0.1"}, "IPv6": {"[::1]:0", "::1"}, "IPv4 to both families": {":0", "127.0.0.1"},
	} {
		t.Run(name, func(t *testing.T) {
			if name == "IPv6" {
				needIPv6(t)
			}
			const hosts = 3
			group := listenGroupAt(t, c.listen, hosts, porous.Stepped())
			conn, err := net.DialUDP("udp", nil, &net.UDPAddr{IP: net.ParseIP(c.from), Port: int(group.Addr().Port())})
			require.NoError(t, err)
			defer conn.Close() //nolint:errcheck // nothing is left to send
			var dropped [hosts]int
			reaches := func(host uint32, datagram []byte) {
				_, err := conn.Write(datagram)
				require.NoError(t, err)
				dropped[host]++
				requireDropped(t, group.Hosts()[host], dropped[host])
			}
			for _, id := range []uint32{1, 2, 3, 256, 1 << 24, 1 << 31, math.MaxUint32 - 1, math.MaxUint32} {
				reaches(id%hosts, frameFor(kindData, id, id+1))
				reaches(id%hosts, frameFor(kindOpen, 0, id))
			}
			for size := range envelopeSize + 4 {
				reaches(0, frameFor(kindOpen, 0, 1)[:size])
			}
		})
	}
}

func needOffload(t *testing.T, offload bool) {
	if !offload {
		t.Skip("without GSO, the kernel steers each datagram by itself")
	}
}

func TestFramesOfSeveralConnectionsInOneRunReachTheirHosts(t *testing.T) {
	withAndWithoutNoise(t, func(t *testing.T, stack porous.Option) {
		const peers = 32
		group, client := listenGroup(t, 4, stack), listenLoopback(t, stack)
		needOffload(t, client.Stats().Offload)
		pairs, ctx := connectPairs(t, client, group, peers), withTimeout(t, patience)
		var dialed []*porous.Peer
		for _, p := range pairs {
			dialed = append(dialed, p.dialed)
		}
		for round := range 10 {
			// Equal frames to one address leave as a run, and no retransmission hides one that is lost.
			text := fmt.Sprint("round ", round)
			skipped, err := client.Broadcast(dialed, 0, porous.Unreliable, []byte(text))
			require.NoError(t, err)
			require.Empty(t, skipped)
			for _, p := range pairs {
				m, err := p.accepted.Receive(ctx)
				require.NoError(t, err)
				require.Equal(t, text, string(m.Data))
			}
		}
	})
}

func TestFramesForAHostThatIsNotSteppedTakeBoundedMemory(t *testing.T) {
	const runs, behindFirst, size = 200, 40, 1200
	group := listenGroup(t, 2, porous.Stepped())
	stepped, idle := group.Hosts()[0], group.Hosts()[1]
	socket, err := udp.Listen("127.0.0.1:0", udp.Options{})
	require.NoError(t, err)
	defer socket.Close() //nolint:errcheck // nothing is left to send
	needOffload(t, socket.Stats().Offload)

	run := []byte(padded(string(frameFor(kindData, 2, 0)), size))
	for range behindFirst {
		run = append(run, padded(string(frameFor(kindData, 1, 0)), size)...)
	}
	for i := range runs {
		socket.Write([]udp.Packet{{Data: run, Segment: size, Remote: group.Addr()}})
		requireDropped(t, stepped, i+1)
	}
	held := runs*behindFirst - int(idle.Stats().Dropped)
	require.Less(t, held*size, 4<<20)
	require.Greater(t, held*size, 3<<20)
	requireDropped(t, idle, runs*behindFirst)
}

func TestGroupDoesNotJoinAPortInUse(t *testing.T) {
	for _, taken := range []netip.AddrPort{
		listenGroup(t, 2).Addr(), listenLoopback(t).Addr(), listenLoopback(t, porous.ReusePort()).Addr(),
	} {
		_, want := porous.Listen(taken.String())
		require.Error(t, want)
		_, err := porous.ListenGroup(taken.String(), 2)
		require.EqualError(t, err, want.Error())
	}
}
