package transport_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins/noise"
)

const (
	kindReset                         = 0xA0
	resetHint, resetQuery, resetProof = 1, 2, 3
)

func withKey() simtest.Setup {
	return simtest.Setup{Plugins: []plugin.Plugin{noise.New(noise.Config{Key: noise.GenerateKey(), AnyServer: true})}}
}

func plainAndSealed(t *testing.T, test func(*testing.T, simtest.Setup)) {
	t.Run("plain", func(t *testing.T) { test(t, simtest.Setup{}) })
	t.Run("sealed", func(t *testing.T) { test(t, withKey()) })
}

// restart puts a new host in the place of one that has crashed.
func restart(p *simtest.Pair, e *simtest.End) *simtest.End {
	e.Socket.Close()
	return p.AddHost(e.Socket.Addr(), nil)
}

func TestPeerOfAHostThatHasRestartedLearnsSoWithinTwoSeconds(t *testing.T) {
	plainAndSealed(t, func(t *testing.T, setup simtest.Setup) {
		for _, crashed := range []int{0, 1} {
			p := simtest.Connect(t, setup)
			ends := []*simtest.End{p.Client, p.Server}
			p.Run(time.Second)
			restart(p, ends[crashed])
			p.Run(2 * time.Second)
			require.ErrorIs(t, ends[1-crashed].Err, porous.ErrReset)
			require.ErrorIs(t, ends[1-crashed].Err, porous.ErrTimeout, "as it would have ended otherwise")
		}
	})
}

func TestResetGetsThroughLoss(t *testing.T) {
	for seed := range uint64(30) {
		setup := withKey()
		setup.Seed, setup.Link.Loss = seed, 0.2
		p := simtest.Connect(t, setup)
		p.Client.Flood(0, porous.Unreliable, 10) // its acks put off any ping that need not arrive
		p.Run(3 * time.Second)
		restart(p, p.Server)
		p.Run(10 * time.Second)
		require.ErrorIs(t, p.Client.Err, porous.ErrReset, "seed %d", seed)
	}
}

func TestPhoneThatWakesAfterItWasGivenUpIsResetOnAnyStack(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		setup.Server = func(c *transport.Config) { c.Timeout = 2 * time.Second }
		for _, asleep := range []time.Duration{2100 * time.Millisecond, 10 * time.Second} { // while the server lingers, and after
			p := simtest.Connect(t, setup)
			p.Run(time.Second)
			p.Up.Filter(func(netsim.Datagram) bool { return false })
			p.Run(asleep)
			require.ErrorIs(t, p.Server.Err, porous.ErrTimeout)
			p.Up.Filter(nil)
			p.Run(1500 * time.Millisecond)
			require.ErrorIs(t, p.Client.Err, porous.ErrReset)
		}
	})
}

func TestHostWithoutAStaticKeyCannotResetASealedConnectionAfterARestart(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{noise.New(noise.Config{AnyServer: true})}})
	p.Run(time.Second)
	restart(p, p.Server)
	p.Run(10 * time.Second)
	require.NoError(t, p.Client.Err, "anyone could have made its token")
}

func TestCloseWhoseOnlyAnswerIsAResetIsStillClean(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	p.Run(time.Second)
	restart(p, p.Server)
	p.Client.Close("bye")
	p.Run(5 * oneWay)
	requireClosed(t, p.Client.Err, porous.CloseError{Reason: "bye"})
}

// resetsOf returns the hint, the query and the proof that end a connection.
func resetsOf(t *testing.T, p *simtest.Pair) (hint, query, proof []byte) {
	p.Run(time.Second)
	restart(p, p.Server)
	up, down := capture(p.Up), capture(p.Down)
	p.Run(2 * time.Second)
	require.ErrorIs(t, p.Client.Err, porous.ErrReset)
	answers := ofKind(kindReset, *down)
	require.Len(t, answers, 2, "nothing answers a proof")
	hint, query, proof = answers[0], ofKind(kindReset, *up)[0], answers[1]
	require.Less(t, len(hint), len((*up)[0]))
	require.Less(t, len(proof), len(query))
	return hint, query, proof
}

func TestForgedReplayedAndTruncatedResetsEndNoConnection(t *testing.T) {
	plainAndSealed(t, func(t *testing.T, setup simtest.Setup) {
		oldHint, _, oldProof := resetsOf(t, simtest.Connect(t, setup))
		setup.Seed = 77
		p := simtest.Connect(t, setup)
		up, down := capture(p.Up), capture(p.Down)
		p.Run(2 * time.Second)
		serverID, clientID := (*up)[len(*up)-1][1:envelopeSize], (*down)[len(*down)-1][1:envelopeSize]
		inject := func(frame []byte) {
			p.Server.Socket.Send(frame, simtest.ClientAddr)
			p.Run(3 * oneWay)
		}

		// A hint draws the query, which the host does not answer while it has the connection.
		*up, *down = nil, nil
		for range 20 {
			p.Server.Socket.Send(slices.Concat([]byte{kindReset}, serverID, []byte{resetHint}), simtest.ClientAddr)
		}
		p.Run(4 * oneWay)
		require.Len(t, ofKind(kindReset, *up), 1)
		require.Len(t, ofKind(kindReset, *down), 20)
		query := ofKind(kindReset, *up)[0]

		// A neighbour with the same key answers it, and so does the host itself for any other ID.
		var tokens [][]byte
		stranger, err := p.Listen(strangerAddr)
		require.NoError(t, err)
		stranger.OnReceive(func(data []byte, _ netip.AddrPort) { tokens = append(tokens, bytes.Clone(data[envelopeSize+1:])) })
		neighbour := p.AddHost(netip.MustParseAddrPort("192.0.2.3:7777"), nil)
		stranger.Send(query, neighbour.Socket.Addr())
		stranger.Send(query, simtest.ServerAddr)
		stranger.Send(slices.Concat(query[:1], []byte{1, 2, 3, 4}, query[envelopeSize:]), simtest.ServerAddr)
		p.Run(4 * oneWay)
		require.Len(t, tokens, 2)

		inject(oldHint)
		inject(oldProof)
		for _, token := range append(tokens, oldProof[envelopeSize+1:], make([]byte, 16)) {
			proof := slices.Concat([]byte{kindReset}, clientID, []byte{resetProof}, token)
			for size := range len(proof) + 1 {
				inject(proof[:size])
			}
		}
		require.NoError(t, p.Client.Err)
		require.NoError(t, p.Server.Err)
	})
}

func TestRealProofCountsOnlyWholeAndFromThePeersAddress(t *testing.T) {
	p := simtest.Connect(t, withKey())
	p.Run(time.Second)
	server := restart(p, p.Server)
	var proof []byte
	p.Down.Filter(func(d netsim.Datagram) bool {
		if d.Data[envelopeSize] == resetProof {
			proof = bytes.Clone(d.Data)
		}
		return proof == nil
	})
	p.Run(2 * time.Second)
	p.Down.Filter(nil)
	p.Up.Filter(func(netsim.Datagram) bool { return false })
	stranger, err := p.Listen(strangerAddr)
	require.NoError(t, err)
	stranger.Send(proof, simtest.ClientAddr)
	server.Socket.Send(proof[:len(proof)-1], simtest.ClientAddr)
	p.Run(2 * oneWay)
	require.NoError(t, p.Client.Err)
	server.Socket.Send(proof, simtest.ClientAddr)
	p.Run(2 * oneWay)
	require.ErrorIs(t, p.Client.Err, porous.ErrReset)
}

func TestFloodDrawsFewerAndSmallerAnswersAndResetsDrawNoHint(t *testing.T) {
	p := simtest.New(t, simtest.Setup{})
	var answers [][]byte
	p.Client.Socket.OnReceive(func(data []byte, _ netip.AddrPort) { answers = append(answers, bytes.Clone(data)) })
	random := rand.New(rand.NewPCG(1, 2))
	for _, kind := range []byte{kindData, kindControl, kindReset, kindCookie, kindRefusal} {
		for size := envelopeSize; size < 30; size++ {
			for step := range byte(5) {
				answers = nil
				frame := append(binary.BigEndian.AppendUint32([]byte{kind}, random.Uint32()), step)
				p.Client.Socket.Send(append(frame, make([]byte, 30)...)[:size], simtest.ServerAddr)
				p.Run(3 * oneWay)
				for _, answer := range answers {
					require.Less(t, len(answer), size)
					require.True(t, kind == kindData || kind == kindControl || kind == kindReset && step == resetQuery)
				}
			}
		}
	}
	answers = nil
	for range 1000 {
		p.Client.Socket.Send([]byte{kindData, 1, 2, 3, 4, 0, 0, 0}, simtest.ServerAddr)
	}
	p.Client.Socket.Send(queryFor(1), simtest.ServerAddr)
	p.Run(3 * oneWay)
	require.Len(t, answers, 256+1, "hints have not used up the proofs")
}

// A timeout of an hour leaves a reset as the only way for the clients to come back.
func TestTwoHundredPlayersComeBackAfterTheServerIsKilled(t *testing.T) {
	key, patient := noise.GenerateKey(), porous.Timeout(time.Hour)
	serve := func(conn *net.UDPConn) {
		host, err := porous.ListenOn(conn, porous.Use(noise.New(noise.Config{Key: key})), patient)
		require.NoError(t, err)
		t.Cleanup(func() { _ = host.Close(t.Context()) }) // the context has ended: this aborts
		go func() {
			for peer, err := host.Accept(t.Context()); err == nil; peer, err = host.Accept(t.Context()) {
				go echo(t.Context(), peer)
			}
		}()
	}
	conn := loopbackConn(t)
	serve(conn)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var before, after sync.WaitGroup
	play := func(peer *porous.Peer) error {
		if err := peer.Send(ctx, 0, porous.Reliable, []byte("input")); err != nil {
			return err
		}
		_, err := peer.Receive(ctx)
		time.Sleep(time.Second / 30)
		return err
	}
	dial := func() *porous.Peer {
		peer, err := porous.Dial(ctx, conn.LocalAddr().String(), porous.Use(noise.New(noise.Config{Server: key.Public()})), patient)
		if assert.NoError(t, err) {
			t.Cleanup(func() { peer.Abort("") })
			assert.NoError(t, play(peer))
		}
		return peer
	}
	for range 200 {
		before.Add(1)
		after.Go(func() {
			peer := dial()
			before.Done()
			for err := error(nil); peer != nil && err == nil; {
				err = play(peer)
			}
			if peer != nil && assert.ErrorIs(t, peer.Err(), porous.ErrReset) {
				dial()
			}
		})
	}
	before.Wait()

	require.NoError(t, conn.Close()) // so that it tells nobody
	killedAt := time.Now()
	again, err := net.ListenUDP("udp", conn.LocalAddr().(*net.UDPAddr))
	require.NoError(t, err)
	serve(again)
	after.Wait()
	t.Logf("all were playing again after %v", time.Since(killedAt))
}

func TestEachHostOfAGroupHearsOfAResetOfItsOwnPeers(t *testing.T) {
	group, conn := listenGroup(t, 3, porous.Timeout(time.Hour)), loopbackConn(t)
	remote, err := porous.ListenOn(conn)
	require.NoError(t, err)
	t.Cleanup(func() { _ = remote.Close(t.Context()) }) // its socket is gone
	pairs := connectPairs(t, remote, group, 12)
	for _, p := range pairs {
		requireCarries(t, p.accepted, p.dialed, "there")
		requireCarries(t, p.dialed, p.accepted, "and back, behind the ticket")
	}
	require.NoError(t, conn.Close())
	listenAt(t, conn.LocalAddr().String())

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for _, p := range pairs {
		require.NoError(t, p.accepted.Send(ctx, 0, porous.Unreliable, nil))
		_, err := p.accepted.Receive(ctx)
		require.ErrorIs(t, err, porous.ErrReset)
	}
}

func TestHostsThatShareAPortCannotResetEachOthersPeers(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux is known to share a port")
	}
	proofOf := func(options ...porous.Option) func(string) (proof []byte, addr string) {
		return func(addr string) ([]byte, string) {
			host, conn := listenAt(t, addr, options...), loopbackConn(t)
			require.NoError(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
			_, err := conn.WriteToUDPAddrPort(queryFor(1), host.Addr())
			require.NoError(t, err)
			proof := make([]byte, 100)
			_, err = conn.Read(proof)
			require.NoError(t, err)
			require.NoError(t, host.Close(t.Context()))
			return proof, host.Addr().String()
		}
	}
	for same, ask := range map[bool]func(string) ([]byte, string){true: proofOf(), false: proofOf(porous.ReusePort())} {
		first, addr := ask("127.0.0.1:0")
		second, _ := ask(addr)
		require.Equal(t, same, bytes.Equal(first, second))
	}
}

func queryFor(id uint32) []byte {
	return append(append(binary.BigEndian.AppendUint32([]byte{kindReset}, id), resetQuery), make([]byte, 17)...)
}

// The kernel steers a query to the host that owns its ID, but an attachment does not.
func TestHostOfAGroupProvesNothingAboutItsNeighboursIDs(t *testing.T) {
	host := listenGroup(t, 2, porous.Stepped()).Hosts()[0]
	proofs := 0
	receive := host.Attach(func([]byte, netip.AddrPort) { proofs++ })
	for id, want := range []int{1: 0, 2: 1} {
		if id > 0 {
			receive(queryFor(uint32(id)), strangerAddr)
			host.StepInto(nil, func(porous.Event) {})
			require.Equal(t, want, proofs)
		}
	}
}

func TestPeerThatHasMovedCanStillResetItsConnection(t *testing.T) {
	p := simtest.New(t, simtest.Setup{})
	nat := p.NewNAT(netip.MustParseAddr("198.51.100.1"))
	inside := netip.MustParseAddrPort("10.0.0.1:5000")
	socket, err := nat.Listen(inside)
	require.NoError(t, err)
	p.AddHostOn(socket, nil).Dial(simtest.ServerAddr)
	for range 2 {
		p.Run(3 * time.Second)
		nat.Rebind()
	}
	p.Run(3 * time.Second)
	require.NoError(t, p.Server.Err)
	p.AddHostOn(socket, nil) // a new host gets all that arrives, through the same mapping
	p.Run(2 * time.Second)
	require.ErrorIs(t, p.Server.Err, porous.ErrReset)
}
