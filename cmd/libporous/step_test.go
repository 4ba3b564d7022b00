package main

import (
	"errors"
	"runtime"
	"strings"
	"testing"
	"time"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/transport"
)

func TestEventsThatDoNotFitWaitForTheNextStep(t *testing.T) {
	c := connected(t, config{channels: 2}, simtest.Setup{Config: simtest.Channels(2)})
	for _, text := range []string{"a", "", "c"} {
		c.Server.Send(1, porous.Unreliable, text)
	}
	c.Run(time.Second)

	first := c.step(2)
	require.Len(t, first, 2)
	require.Equal(t, "a", first[0].text())
	require.Equal(t, event{kind: eventMessage, peer: c.peer, channel: 1, mode: uint32(porous.Unreliable)}, first[1])
	rest := c.step(2)
	require.Len(t, rest, 1)
	require.Equal(t, "c", rest[0].text())
}

func TestEventDataLivesUntilTheNextStepOrTheClose(t *testing.T) {
	for name, release := range map[string]func(*client){
		"step":  func(c *client) { c.step(1) },
		"close": func(c *client) { require.NoError(t, closeHost(c.host, 0)) },
	} {
		t.Run(name, func(t *testing.T) {
			c := connected(t, config{}, simtest.Setup{})
			c.Server.Send(0, porous.Reliable, strings.Repeat("x", 100))
			data := weak.Make((*byte)(c.next().data)) // like C, this does not keep it alive
			runtime.GC()
			require.True(t, data.Value() != nil)

			release(c)
			runtime.GC()
			require.True(t, data.Value() == nil)
		})
	}
}

func TestFailedDialSaysWhy(t *testing.T) {
	for name, test := range map[string]struct {
		cfg         config
		setup       simtest.Setup
		cause       code
		text        string
		refusalCode uint32
	}{
		"refused": {
			cfg: config{}.withToken("ada"),
			setup: simtest.Setup{Config: transport.Config{
				Admit: func(r porous.Request) error { return errors.New(string(r.Token) + " is banned") },
			}},
			cause: codeRefused, text: "^ada is banned$",
		},
		"refused with a code": {
			setup: simtest.Setup{Config: transport.Config{
				Admit: func(porous.Request) error { return &porous.RefusalError{Code: 255, Reason: "too old"} },
			}},
			cause: codeRefused, text: "^too old$", refusalCode: 255,
		},
		"another stack":     {cfg: config{stack: cString("bitfield")}, cause: codeIncompatible, text: "bitfield", refusalCode: 1},
		"another sequencer": {cfg: config{sequencers: new(cString("unordered"))}, cause: codeIncompatible, text: "unordered", refusalCode: 1},
		"no answer":         {setup: simtest.Setup{Link: netsim.LinkConfig{Down: true}}, cause: codeTimeout, text: "time"},
	} {
		t.Run(name, func(t *testing.T) {
			e := dial(t, test.cfg, test.setup).next()
			require.EqualValues(t, eventDisconnected, e.kind)
			require.Equal(t, test.cause, e.cause)
			require.Regexp(t, test.text, e.text())
			require.Equal(t, test.refusalCode, e.refusalCode)
		})
	}
}

func TestFullServerHasItsOwnCode(t *testing.T) {
	c := newClient(t, config{}, simtest.Setup{Config: transport.Config{MaxPeers: 1}})
	c.Client.Dial(simtest.ServerAddr)
	c.AwaitOpen()
	require.NoError(t, connect(c.host, cString(simtest.ServerAddr.String()), &c.peer))
	e := c.next()
	require.Equal(t, codeHostFull, e.cause)
	require.EqualValues(t, 2, e.refusalCode)
}

func TestHostAcceptsOnlyIfAsked(t *testing.T) {
	setup := simtest.Setup{Config: transport.Config{Token: []byte("ada")}}
	closed := newClient(t, config{}, setup)
	closed.Server.Dial(clientAddr)
	require.Empty(t, closed.run(time.Second))

	c := newClient(t, config{accept: 1}, setup)
	c.Server.Dial(clientAddr)
	e := c.next()
	require.EqualValues(t, eventConnected, e.kind)
	require.Equal(t, "ada", e.text())
	c.mustSend(newMessage(e.peer, "welcome"))
	c.run(time.Second)
	require.Equal(t, []string{"welcome"}, c.serverReceived())
}

func TestPeerKeepsItsHandleUntilTheStepAfterItsEnd(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	require.NoError(t, c.Server.Peer.BeginClose("kicked"))
	e := c.next()
	require.Equal(t, event{kind: eventDisconnected, peer: c.peer, cause: codeClosed, data: e.data, length: 6}, e)
	require.Equal(t, "kicked", goString((*byte)(e.data)))
	_, err := c.send(newMessage(c.peer, "late"))
	requireCode(t, codeClosed, err)

	c.step(1)
	_, err = c.send(newMessage(c.peer, "later"))
	requireCode(t, codeBadHandle, err)
	require.Empty(t, findHost(c.host).peers)
}

func TestDisconnectDeliversWhatIsQueuedAndThenTheReason(t *testing.T) {
	c := dial(t, config{}, simtest.Setup{})
	c.next()
	c.mustSend(newMessage(c.peer, "last words"))
	requireCode(t, codeTooLarge, disconnect(c.host, c.peer, cString(strings.Repeat("x", 1001))))
	require.NoError(t, disconnect(c.host, c.peer, cString("goodbye")))

	e := c.next()
	require.Equal(t, codeClosed, e.cause)
	require.Zero(t, e.unflushed)
	require.Equal(t, []string{"last words"}, c.serverReceived())
	require.ErrorContains(t, c.Server.Err, "goodbye")
}

func TestTimeoutSaysThatAReliableMessageMayBeLost(t *testing.T) {
	c := connected(t, config{timeoutMs: 3000}, simtest.Setup{})
	c.SetLinks(func(link *netsim.LinkConfig) { link.Down = true })
	c.mustSend(newMessage(c.peer, "lost"))
	events := c.run(4 * time.Second)
	require.Len(t, events, 1)
	require.Equal(t, codeTimeout, events[0].cause)
	require.EqualValues(t, 1, events[0].unflushed)
}

func TestStatsAreThoseOfThePeer(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	c.SetLinks(func(link *netsim.LinkConfig) { link.Loss = 0.2 })
	c.mustSend(newMessage(c.peer, strings.Repeat("x", 1<<20)))
	c.run(3 * time.Second)

	var got stats
	require.NoError(t, peerStats(c.host, c.peer, unsafe.Pointer(&got), statsSize))
	want := findHost(c.host).peers[c.peer].Stats()
	require.InDelta(t, 2*simtest.OneWay.Milliseconds(), got.rttMs, 10)
	require.Positive(t, got.loss*got.sendRate*float64(got.unsent))
	require.Equal(t, stats{rttMs: got.rttMs, loss: want.Loss, sendRate: want.SendRate, unsent: uint64(want.Unsent)}, got)
}
