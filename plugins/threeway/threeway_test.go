package threeway_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins/threeway"
)

const (
	oneWay   = simtest.OneWay
	interval = 200 * time.Millisecond
)

func with(cfg threeway.Config) simtest.Setup {
	return simtest.Setup{Plugins: []plugin.Plugin{threeway.New(cfg)}}
}

func dial(t *testing.T, setup simtest.Setup, prepare func(*simtest.Pair)) *simtest.Pair {
	p := simtest.New(t, setup)
	if prepare != nil {
		prepare(p)
	}
	p.Client.Dial(simtest.ServerAddr)
	return p
}

func count(link *netsim.Link, n *int) { link.Observe(func(netsim.Passage) { *n++ }) }

func TestClientConnectsByTheResponseAndServerByTheAck(t *testing.T) {
	p := dial(t, with(threeway.Config{}), nil)
	p.Run(2 * oneWay)
	require.True(t, p.Client.Opened)
	require.Equal(t, 2*oneWay, p.Client.Peer.Stats().RTT)
	require.False(t, p.Server.Opened)
	p.Run(oneWay)
	require.True(t, p.Server.Opened)
}

func TestSizesAreExchanged(t *testing.T) {
	setup := with(threeway.Config{})
	setup.Server = func(c *transport.Config) { c.MaxMessage = 100 }
	p := simtest.Connect(t, setup)
	require.ErrorIs(t, p.Client.TrySend(0, porous.Reliable, make([]byte, 101)), porous.ErrTooLarge)
}

func TestLostResponseIsRetransmittedOnlyOnRequest(t *testing.T) {
	var responses int
	p := dial(t, with(threeway.Config{}), func(p *simtest.Pair) { p.Down.DropNext(1); count(p.Down, &responses) })
	p.Run(interval)
	require.Equal(t, 1, responses)
	p.Run(2 * oneWay)
	require.True(t, p.Client.Opened)
	require.Zero(t, p.Client.Peer.Stats().MinRTT, "a repeated request measures nothing")
}

func TestTrafficStandsInForALostAck(t *testing.T) {
	p := dial(t, with(threeway.Config{}), nil)
	p.Client.Send(0, porous.Unreliable, "early")
	p.Run(oneWay)
	p.Up.DropNext(1)
	p.Run(2 * oneWay)
	require.Equal(t, []string{"early"}, p.Server.Received())
}

func TestClientGivesUpAfterItsAttempts(t *testing.T) {
	var requests int
	silence := func(p *simtest.Pair) { p.Up.DropNext(1000); count(p.Up, &requests) }
	p := dial(t, with(threeway.Config{Attempts: 3}), silence)
	p.Run(3 * interval)
	require.ErrorContains(t, p.Client.Err, "no response to 3 requests")
	require.Equal(t, 3, requests)

	p = dial(t, with(threeway.Config{}), silence)
	p.Run(time.Minute)
	require.ErrorIs(t, p.Client.Err, porous.ErrTimeout, "by default the engine's limit comes first")
}

func TestServerForgetsAClientThatNeverAcks(t *testing.T) {
	p := dial(t, with(threeway.Config{Timeout: 900 * time.Millisecond}), func(p *simtest.Pair) { p.Down.DropNext(1000) })
	p.Run(900 * time.Millisecond)
	require.Equal(t, 1, p.Server.Host.Stats().HalfOpen)
	p.Run(2 * oneWay)
	require.Zero(t, p.Server.Host.Stats().HalfOpen, "repeated requests do not extend the wait")
}

func TestRefusalFailsTheDial(t *testing.T) {
	setup := with(threeway.Config{})
	setup.Config.Admit = func(porous.Request) error { return errors.New("banned") }
	p := dial(t, setup, nil)
	p.Run(2 * oneWay)
	require.False(t, p.Client.Opened)
	require.ErrorContains(t, p.Client.Err, "banned")
}

func TestConnectsOverBadLinks(t *testing.T) {
	for seed := range uint64(200) {
		setup := with(threeway.Config{})
		setup.Seed, setup.NearWrap = seed, true
		setup.Link = netsim.LinkConfig{Loss: 0.3, Duplicate: 0.3, Reorder: 0.3}
		p := dial(t, setup, nil)
		p.Client.Send(0, porous.Reliable, "hello")
		p.Run(15 * time.Second)
		require.Equal(t, []string{"hello"}, p.Server.Received(), "seed %d", seed)
		require.Equal(t, 1, p.Server.Host.Stats().Peers, "seed %d", seed)
	}
}

func side(initiator bool, id uint32, hello string, admit func(hello, identity []byte) error) handshake.Handshake {
	return threeway.New(threeway.Config{}).New(handshake.Params{Initiator: initiator, ID: id, Hello: []byte(hello), Admit: admit})
}

func TestBytesOnTheWire(t *testing.T) {
	admit := func(_, _ []byte) error { return nil }
	client, server := side(true, 0x01020304, "C", admit), side(false, 0x0a0b0c0d, "S", admit)
	event := handshake.Event{Kind: handshake.Start, Now: mono.Start}
	for i, want := range []string{"\x01\x01\x02\x03\x04C", "\x02\x01\x02\x03\x04\x0a\x0b\x0c\x0dS", "\x03\x0a\x0b\x0c\x0d"} {
		step, err := []handshake.Handshake{client, server}[i%2].Handle(event)
		require.NoError(t, err)
		require.Equal(t, [][]byte{[]byte(want)}, step.Send)
		event.Kind, event.Payload = handshake.Payload, step.Send[0]
	}
}

func FuzzPayloads(f *testing.F) {
	f.Add([]byte("\x01\x00\x00\x00\x09hello"), []byte("\x03\x00\x00\x00\x07"))
	f.Add([]byte("\x03\x00\x00\x00\x07"), []byte("\x02\x00\x00\x00\x07\x00\x00\x00\x09hello"))
	f.Add([]byte("\x01\x00\x00\x00\x09hello"), []byte("\x03\x00\x00\x00\x08"))
	f.Add([]byte("\x02\x00\x00\x00\x08\x00\x00\x00\x09hello"), []byte("\x02\x00\x00\x00\x07\x00\x00\x00\x09wrong"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for _, initiator := range []bool{true, false} {
			admitted := false
			x := side(initiator, 7, "hello", func(hello, _ []byte) error {
				admitted = string(hello) == "hello"
				if !admitted {
					return errors.New("incompatible")
				}
				return nil
			})
			for _, payload := range [][]byte{first, second} {
				step, err := x.Handle(handshake.Event{Kind: handshake.Payload, Now: mono.Start, Payload: payload})
				if err != nil {
					break
				}
				if step.Done {
					require.True(t, admitted)
					require.Equal(t, []byte{0, 0, 0, 7}, payload[1:5], "only an answer to this side's ID connects it")
				}
			}
		}
	})
}
