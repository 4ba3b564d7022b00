package transport_test

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/wire"
)

func ackBlock(delayUnits uint64, newest uint32, length uint64) []byte {
	return binary.AppendUvarint(binary.BigEndian.AppendUint32(binary.AppendUvarint(nil, delayUnits), newest), length)
}

func TestAcksForFramesNeverSentAreIgnored(t *testing.T) {
	l := takeOver(t, simtest.Connect(t, simtest.Setup{}))
	frames := capture(l.Down)
	l.Server.Send(0, porous.Reliable, "unacked", porous.Notify(1))
	l.Run(0)
	id := decode(t, ofKind(kindData, *frames)[0]).ID
	for _, ahead := range []uint32{1, 1000, 1 << 30, 1<<31 - 1} {
		l.sendAck(ackBlock(0, id+ahead, 1<<21-1))
	}
	l.sendAck(ackBlock(0, id, 1<<40))
	l.Run(time.Second)
	require.Empty(t, l.Server.Notices)
	require.NoError(t, l.Server.Err)
}

func TestAbsurdAckDelayCannotShrinkTheRoundTrip(t *testing.T) {
	l := takeOver(t, simtest.Connect(t, simtest.Setup{}))
	frames := capture(l.Down)
	for range 50 {
		*frames = nil
		l.Server.Send(0, porous.Unreliable, "timed")
		l.Run(oneWay)
		l.sendAck(ackBlock(900_000, decode(t, ofKind(kindData, *frames)[0]).ID, 1))
		l.Run(oneWay)
	}
	require.InEpsilon(t, 2*oneWay, l.Server.Peer.Stats().RTT, 0.01)
}

func TestCreditOverrunEndsOnlyThatConnection(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: transport.Config{MaxMessage: 1000, ReceiveBuffer: 16 << 10}})
	l, victim := takeOver(t, p), p.Server.Peer
	honest := p.AddHost(strangerAddr, nil)
	honest.Dial(simtest.ServerAddr)
	p.Run(time.Second)

	for n := range 100 { // each waits for a message that never comes
		l.sendChunks(wire.Chunk{ID: l.id(n + 1), Dependency: 1, Size: 1000, Data: make([]byte, 1000)})
	}
	honest.Send(0, porous.Reliable, "unharmed")
	p.Run(time.Second)
	require.ErrorIs(t, victim.Err(), porous.ErrProtocol)
	require.ErrorContains(t, victim.Err(), "overran the credit")
	require.Equal(t, []string{"unharmed"}, p.Server.Received())
}

func TestEndlessCreditCannotMakeTheSenderHoard(t *testing.T) {
	const buffer = 256 << 10
	l := takeOver(t, simtest.Connect(t, simtest.Setup{Config: transport.Config{MaxMessage: 1000, ReceiveBuffer: buffer, SendBuffer: 1}}))
	l.sendRaw(kindControl, binary.AppendUvarint(binary.AppendUvarint([]byte{controlPing}, 1<<40), 1<<60)...)
	l.Server.Send(0, porous.Reliable, padded("never acked", 1000))
	l.Down.Filter(func(d netsim.Datagram) bool {
		if d.Data[0] == kindData && dropContaining("never acked")(d) {
			l.sendAck(ackBlock(0, decode(t, d.Data).ID, 1))
		}
		return false
	})
	sent := l.Server.Flood(0, porous.Reliable, 1000)
	l.Run(15 * time.Second)
	require.Greater(t, *sent, 50)
	require.Less(t, *sent*1000, buffer)
}

func TestFloodsOfPingsAndSignalsLeaveNothingBehind(t *testing.T) {
	l := takeOver(t, simtest.Connect(t, simtest.Setup{}))
	flood := func(from int) {
		for n := from; n < from+20_000; n++ {
			l.sendRaw(kindControl, append(binary.AppendUvarint([]byte{controlPing}, 1<<30+uint64(n)), 0)...)
			sentinel := wire.AppendUint([]byte{2}, l.id(n), 3)
			l.sendChunks(wire.Chunk{Signal: true, Data: append(sentinel, 0, 0)})
			l.frameID++ // and every frame out of order
			l.Run(50 * time.Microsecond)
		}
	}
	flood(0)
	before, stats := liveHeap(), l.Server.Peer.Stats()
	flood(20_000)
	require.Less(t, liveHeap()-before, int64(64<<10))
	after := l.Server.Peer.Stats()
	require.Less(t, after.BytesSent-stats.BytesSent, 2*(after.BytesReceived-stats.BytesReceived))
	require.NoError(t, l.Server.Err)
}

func TestNothingFromAStrangerDisturbsAConnection(t *testing.T) {
	p := simtest.New(t, simtest.Setup{})
	frames := capture(p.Up)
	p.Client.Dial(simtest.ServerAddr)
	p.AwaitOpen()
	p.Client.Send(0, porous.Reliable, "before")
	p.Run(4 * oneWay)
	genuine := slices.Clone(*frames)
	envelope := genuine[len(genuine)-1][:envelopeSize]

	stranger, err := p.Listen(strangerAddr)
	require.NoError(t, err)
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		forged := slices.Clone(genuine[random.IntN(len(genuine))])
		if random.IntN(2) == 0 { // it knows the connection's ID, and tries every kind of frame
			forged = append(slices.Clone(envelope), byte(random.IntN(10)))
			forged[0] = byte(kindOpen + random.IntN(kindRepair-kindOpen+1))
			forged = append(forged, make([]byte, random.IntN(30))...)
		}
		forged[random.IntN(min(len(forged), 60))] ^= byte(random.IntN(2) << random.IntN(8))
		stranger.Send(forged[:len(forged)-random.IntN(2)*random.IntN(len(forged))], simtest.ServerAddr)
	}
	p.Run(oneWay)
	p.Client.Send(0, porous.Reliable, "after")
	p.Run(oneWay)
	require.Equal(t, []string{"before", "after"}, p.Server.Received())
	require.Equal(t, simtest.ClientAddr, p.Server.Peer.Addr())
	require.NoError(t, p.Server.Err)
}

// FuzzLiveConnection feeds a connection, of any stack, frames from its peer's
// address. Each is a genuine one, cut and overwritten as the script says.
func FuzzLiveConnection(f *testing.F) {
	stacks := everyStack(f)
	var names []string
	for name := range stacks {
		names = append(names, name)
	}
	slices.Sort(names)
	for i := range names {
		f.Add(uint8(i), []byte{3, 6, 2, 0xff, 0xff, 4, 12, 1, 0x80, 5, 5, 3, 3, 1, 2, 0, 11, 1, 7, 6, 9, 0})
	}
	for frame := range byte(8) { // the frames of a message and its parity, with one byte changed
		f.Add(uint8(slices.Index(names, "realtime")), []byte{frame, 9, 1, 0x21, frame, 40, 1, 0xff})
	}
	f.Fuzz(func(t *testing.T, stack uint8, script []byte) {
		name := names[int(stack)%len(names)]
		setup := simtest.Setup{Plugins: stacks[name], Config: simtest.Channels(2)}
		setup.Config.MaxMessage, setup.Config.ReceiveBuffer = 8<<10, 32<<10
		p := simtest.New(t, setup)
		frames := capture(p.Up)
		p.Client.Dial(simtest.ServerAddr)
		p.AwaitOpen()
		for mode := range porous.Mode(3) {
			p.Client.Send(int(mode)%2, mode, padded("small", 20))
			p.Client.Send(0, mode, padded("large", 2000))
			p.Server.Send(0, mode, padded("reply", 2000))
		}
		p.Run(2 * oneWay)
		genuine := slices.Clone(*frames)
		if name == "realtime" {
			p.Run(time.Second)
			p.Server.Received()
			genuine = append(sendWithParity(t, p), genuine...)
		}
		p.Up.Filter(nil)
		for r := wire.NewReader(script); r.Len() > 0; p.Run(time.Millisecond) {
			frame := slices.Clone(genuine[int(r.Byte())%len(genuine)])
			at := int(r.Byte()) % len(frame)
			patch := r.Bytes(min(int(r.Byte()), r.Len()))
			if len(patch) == 0 || at+len(patch) > len(frame) {
				frame = append(frame[:at], patch...)
			}
			copy(frame[at:], patch)
			p.Client.Socket.Send(frame, simtest.ServerAddr)
		}
		p.Run(2 * time.Second)
		for _, err := range []error{p.Server.Err, p.Client.Err} {
			require.NotErrorIs(t, err, porous.ErrPlugin)
			require.NotErrorIs(t, err, fault.ErrInternal)
		}
		require.LessOrEqual(t, p.Server.Peer.Stats().Held, 2*setup.Config.ReceiveBuffer)
	})
}

func TestKnowingTheIDIsNotEnoughToMoveAConnection(t *testing.T) {
	const controlChallenge, controlResponse = 7, 8
	l := takeOver(t, simtest.Connect(t, simtest.Setup{}))
	stranger, err := l.Listen(strangerAddr)
	require.NoError(t, err)
	challenges := 0
	stranger.OnReceive(func(frame []byte, _ netip.AddrPort) {
		require.EqualValues(t, controlChallenge, frame[envelopeSize])
		challenges++
		response := append(append(l.envelope(kindControl), controlResponse), frame[envelopeSize+1:]...)
		stranger.Send(response, simtest.ServerAddr)
		stranger.Send(append(response, make([]byte, 8)...), simtest.ServerAddr)
	})
	stranger.Send(append(l.envelope(kindData), make([]byte, 20)...), simtest.ServerAddr)
	l.Run(time.Second)
	require.Equal(t, 1, challenges)
	require.Equal(t, simtest.ClientAddr, l.Server.Peer.Addr())
}

func TestChallengeThatIsPassedOnMovesNothing(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		p := simtest.Connect(t, setup)
		observer, err := p.Listen(strangerAddr)
		require.NoError(t, err)
		p.Route(strangerAddr.Addr(), simtest.ServerAddr.Addr()) // at once, so its copies come first
		observer.OnReceive(func(frame []byte, _ netip.AddrPort) { observer.Send(frame, simtest.ClientAddr) })
		p.Up.Filter(func(d netsim.Datagram) bool {
			frame := slices.Clone(d.Data)
			p.After(0, func() { observer.Send(frame, simtest.ServerAddr) })
			return true
		})
		require.False(t, p.RunUntil(time.Minute, func() bool { return p.Server.Peer.Addr() != simtest.ClientAddr }))
		require.NoError(t, p.Client.Err)
	})
}

func TestRequestForgedFromTheDialedAddressSpoilsNoDial(t *testing.T) {
	for _, firstLost := range []int{0, 1} {
		p := simtest.New(t, simtest.Setup{})
		p.Up.DropNext(firstLost)
		for _, payload := range []string{"\x00", "\x09\x01\x00\x00\x00\x07junk"} {
			forged := "\xa1\x00\x00\x00\x00\x00\x00\x00\x07\x01\x00\x07fourway" + payload
			p.Server.Socket.Send([]byte(padded(forged, 1200)), simtest.ClientAddr)
		}
		p.Client.Dial(simtest.ServerAddr)
		p.Client.Send(0, porous.Reliable, "unspoilt")
		p.Run(time.Second)
		require.Equal(t, []string{"unspoilt"}, p.Server.Received())
	}
}
