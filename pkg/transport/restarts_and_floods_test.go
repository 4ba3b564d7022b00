package transport_test

import (
	"encoding/binary"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/wire"
)

func TestKilledClientDialsAgainFromTheSamePort(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		p := simtest.Connect(t, setup)
		old := p.Server.Peer
		p.Server.Send(0, porous.Reliable, "for the old one")
		p.Client.Socket.Close()

		reborn := p.AddHost(simtest.ClientAddr, nil)
		reborn.Dial(simtest.ServerAddr)
		reborn.Send(0, porous.Reliable, "from the new one")
		p.Run(dialTime(setup) + oneWay)
		require.NotSame(t, old, p.Server.Peer)
		require.Equal(t, []string{"from the new one"}, p.Server.Received())

		p.Run(time.Minute)
		require.Empty(t, reborn.Received())
		require.NoError(t, reborn.Err)
		require.ErrorIs(t, old.Err(), porous.ErrTimeout)
	})
}

func TestClientLearnsOfARestartAndDialsAgain(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	p.Server.Socket.Close()
	server := p.AddHost(simtest.ServerAddr, nil)
	p.Client.Send(0, porous.Reliable, "for the old one")
	p.Run(20*time.Second + oneWay)
	require.ErrorIs(t, p.Client.Err, porous.ErrTimeout)
	require.ErrorIs(t, p.Client.Err, porous.ErrUnflushed)

	p.Client.Dial(simtest.ServerAddr)
	p.Client.Send(0, porous.Reliable, "again")
	p.Run(time.Second)
	require.Equal(t, []string{"again"}, server.Received())
}

func TestFloodOfRequestsCostsNothingAndAmplifiesNothing(t *testing.T) {
	const requests = 100_000
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		p := simtest.New(t, setup)
		p.Up.DropNext(1)
		frames := capture(p.Up)
		template := p.AddHost(strangerAddr, nil)
		template.Dial(simtest.ServerAddr)
		p.Run(0)
		template.Socket.Close()
		request := (*frames)[0]
		p.Up.Filter(nil)

		answered := make([]int32, requests)
		p.Down.Filter(func(d netsim.Datagram) bool {
			ip := d.To.Addr().As16()
			if d.To.Addr().Is6() {
				answered[binary.BigEndian.Uint32(ip[12:])] += int32(len(d.Data))
			}
			return d.To == simtest.ClientAddr
		})
		var early int64
		for n := range requests {
			ip := [16]byte{0x20, 0x01, 0x0d, 0xb8}
			binary.BigEndian.PutUint32(ip[12:], uint32(n))
			forged, err := p.Listen(netip.AddrPortFrom(netip.AddrFrom16(ip), 1))
			require.NoError(t, err)
			forged.Send(request, simtest.ServerAddr)
			forged.Close()
			p.Run(250 * time.Microsecond)
			switch n {
			case requests / 10:
				early = liveHeap()
				p.Client.Dial(simtest.ServerAddr)
			case requests/10 + 2000:
				require.True(t, p.Client.Opened && p.Server.Opened, "a real client connects meanwhile")
			}
		}
		require.Less(t, liveHeap()-early, int64(256<<10))
		require.LessOrEqual(t, p.Server.Host.Stats().HalfOpen, 64)
		p.Run(time.Minute)
		for n, bytes := range answered {
			if int(bytes) > len(request) {
				t.Fatalf("address %d sent %d bytes and got %d", n, len(request), bytes)
			}
		}
		require.Greater(t, p.Server.Host.Stats().Cookies, uint64(requests*99/100))
		require.Zero(t, p.Server.Host.Stats().HalfOpen)
	})
}

func TestInconsistentFragmentsCannotExhaustMemory(t *testing.T) {
	const limit = 4 << 20
	data := make([]byte, 10)
	for name, c := range map[string]struct {
		tell  func(*liar)
		fatal bool
	}{
		"past the end": {func(l *liar) { l.sendChunks(wire.Chunk{ID: l.id(0), Size: 100, Offset: 95, Data: data}) }, false},
		"over the limit": {func(l *liar) {
			l.sendChunks(wire.Chunk{ID: l.id(0), Size: uint32(limit + format.MaxKeyHeaderSize + 1), Data: data})
		}, false},
		"on no channel": {func(l *liar) { l.sendChunks(wire.Chunk{Channel: 1, Size: 10, Data: data}) }, false},
		"a size that changes": {func(l *liar) {
			l.sendChunks(wire.Chunk{ID: l.id(0), Size: 100, Data: data}, wire.Chunk{ID: l.id(0), Size: 20, Offset: 10, Data: data})
		}, true},
		"a huge size": {func(l *liar) {
			l.sendChunks(wire.Chunk{ID: l.id(0), Size: limit, Data: data}, wire.Chunk{ID: l.id(0), Size: limit, Offset: limit - 10, Data: data})
		}, false},
		"thousands of huge first fragments": {func(l *liar) {
			for n := range 5000 {
				l.sendChunks(wire.Chunk{ID: l.id(n), Mode: wire.Unreliable, Size: limit, Data: data})
			}
		}, false},
		"thousands of reliable ones": {func(l *liar) {
			for n := range 5000 {
				l.sendChunks(wire.Chunk{ID: l.id(n), Size: limit, Data: data})
			}
		}, true},
		"a gap after every byte": {func(l *liar) {
			for n := range uint32(1000) {
				l.sendChunks(wire.Chunk{ID: l.id(0), Size: 50_000, Offset: 2 * n, Data: data[:1]})
			}
		}, true},
	} {
		t.Run(name, func(t *testing.T) {
			l := takeOver(t, simtest.Connect(t, simtest.Setup{}))
			c.tell(l)
			before := liveHeap() // with the lies on their way
			l.Run(time.Second)
			require.Less(t, liveHeap()-before, int64(1<<20))
			require.Empty(t, l.Server.Messages)
			if c.fatal {
				require.ErrorIs(t, l.Server.Err, porous.ErrProtocol)
			} else {
				require.NoError(t, l.Server.Err)
			}
		})
	}
}
