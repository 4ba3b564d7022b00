package transport_test

import (
	"errors"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/fourway"
	"github.com/porous-go/porous/plugins/ordered"
)

// spiedHandshake keeps what the engine has told one side.
type spiedHandshake struct {
	handshake.Handshake
	params handshake.Params
	events []handshake.Event
	// panicsAt is a kind of event, or zero.
	panicsAt handshake.EventKind
}

func (s *spiedHandshake) Handle(e handshake.Event) (handshake.Step, error) {
	s.events = append(s.events, e)
	if e.Kind == s.panicsAt {
		panic("at " + e.Kind.String())
	}
	return s.Handshake.Handle(e)
}

func (s *spiedHandshake) factory() handshake.Factory {
	return fourway.New(fourway.Config{}).Wrap("", func(p handshake.Params, next func(handshake.Params) handshake.Handshake) handshake.Handshake {
		s.params, s.Handshake = p, next(p)
		return s
	})
}

func (s *spiedHandshake) install(cfg *transport.Config) { cfg.Stack.Handshake = s.factory() }

func (s *spiedHandshake) requireEndedOnce(t *testing.T) {
	t.Helper()
	for i, e := range s.events {
		require.Equal(t, i == len(s.events)-1, e.Kind == handshake.End, "event %d of %v", i, s.events)
	}
	require.NotEmpty(t, s.events)
}

func TestHandshakeKnowsItsPeerItsTokenAndTheTime(t *testing.T) {
	var client, server spiedHandshake
	p := simtest.New(t, simtest.Setup{Client: client.install, Server: server.install, Config: transport.Config{Token: []byte("host's")}})
	p.Run(time.Hour)
	_, err := p.Client.Host.ConnectWithToken(simtest.ServerAddr, []byte("dial's"))
	require.NoError(t, err)
	p.Run(time.Second)

	require.Equal(t, simtest.ServerAddr, client.params.Addr)
	require.Equal(t, simtest.ServerAddr.Addr().String(), client.params.ServerName)
	require.Equal(t, "dial's", string(client.params.Token))
	require.Equal(t, "2000-01-01T01:00:00Z", client.params.Time.Format(time.RFC3339Nano))
	require.True(t, client.events[0].Validated)

	require.Equal(t, simtest.ClientAddr, server.params.Addr)
	require.Empty(t, server.params.ServerName)
	require.Equal(t, "host's", string(server.params.Token))
	require.False(t, server.events[0].Validated)
	require.True(t, server.events[1].Validated)
}

func TestHandshakeKnowsTheDialedName(t *testing.T) {
	host, err := porous.Listen("127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, host.Close(t.Context())) }()
	for _, name := range []string{"localhost", "127.0.0.1"} {
		var spy spiedHandshake
		before := time.Now()
		peer, err := porous.Dial(t.Context(), net.JoinHostPort(name, strconv.Itoa(int(host.Addr().Port()))), porous.Use(spy.factory()))
		require.NoError(t, err)
		require.NoError(t, peer.Close(t.Context(), ""))
		require.Equal(t, name, spy.params.ServerName)
		require.WithinRange(t, spy.params.Time, before, time.Now())
	}
}

func TestHandshakeEndsOnceWhateverBecomesOfIt(t *testing.T) {
	for name, fate := range map[string]func(p *simtest.Pair, client *spiedHandshake){
		"it opens":     func(*simtest.Pair, *spiedHandshake) {},
		"it times out": func(p *simtest.Pair, _ *spiedHandshake) { p.Down.Filter(func(netsim.Datagram) bool { return false }) },
		"it panics":    func(_ *simtest.Pair, client *spiedHandshake) { client.panicsAt = handshake.Payload },
		"it is given up": func(p *simtest.Pair, _ *spiedHandshake) {
			p.After(simtest.OneWay, func() { p.Client.Peer.Abort("") })
		},
		"its host closes": func(p *simtest.Pair, _ *spiedHandshake) {
			p.After(simtest.OneWay, func() { require.NoError(t, p.Client.Host.Close(t.Context())) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			var client, server spiedHandshake
			p := simtest.New(t, simtest.Setup{Client: client.install, Server: server.install})
			fate(p, &client)
			p.Client.Dial(simtest.ServerAddr)
			p.Run(time.Minute)
			client.requireEndedOnce(t)
			server.requireEndedOnce(t)
		})
	}
}

func TestRefusedHandshakeEndsAndAPanicThereIsLogged(t *testing.T) {
	var log strings.Builder
	server := spiedHandshake{panicsAt: handshake.End}
	p := simtest.New(t, simtest.Setup{Server: server.install, Config: transport.Config{
		Logger: warningsTo(&log), Admit: func(transport.Request) error { return errors.New("not today") },
	}})
	p.Client.Dial(simtest.ServerAddr)
	p.Run(time.Second)
	server.requireEndedOnce(t)
	require.ErrorContains(t, p.Client.Err, "not today")
	require.Contains(t, log.String(), "at end")
}

// holding is a sequencer that passes nothing on until it is flushed.
type holding struct {
	sequencing.Sequencer
	held       []wire.Chunk
	timestamps *[]mono.Time
}

func (h *holding) Admit(now mono.Time, m sequencing.Message) (sequencing.Label, bool) {
	*h.timestamps = append(*h.timestamps, m.Timestamp)
	return h.Sequencer.Admit(now, m)
}

func (h *holding) Receive(_ mono.Time, c *wire.Chunk) error {
	kept := *c
	kept.Data = []byte(string(c.Data))
	h.held = append(h.held, kept)
	return nil
}

func (h *holding) Flush(now mono.Time) {
	for i := range h.held {
		_ = h.Sequencer.Receive(now, &h.held[i])
	}
}

func newHolding(timestamps *[]mono.Time) sequencing.Factory {
	type embedding struct{ sequencing.Sequencer }
	f := ordered.New(ordered.Config{}).Wrap("", func(p sequencing.Params, next func(sequencing.Params) sequencing.Sequencer) sequencing.Sequencer {
		return &holding{Sequencer: next(p), timestamps: timestamps}
	})
	f.Timestamps = true
	return f.Wrap("", func(p sequencing.Params, next func(sequencing.Params) sequencing.Sequencer) sequencing.Sequencer {
		return embedding{next(p)}
	})
}

func TestSequencerIsFlushedBeforeItsConnectionEnds(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{newHolding(new([]mono.Time))}})
	p.Client.Send(0, wire.Reliable, "held")
	p.Run(time.Second)
	require.Empty(t, p.Server.Received())
	p.Server.OnMessage = func(m porous.Message) {
		require.NoError(t, p.Server.Err, "the message comes first")
		p.Server.Messages = append(p.Server.Messages, m)
	}
	p.Client.Close("")
	p.Run(time.Second)
	require.Equal(t, []string{"held"}, p.Server.Received())
	require.ErrorIs(t, p.Server.Err, porous.ErrClosed)
}

func TestEachMessageKeepsItsTimestampBehindABacklog(t *testing.T) {
	var got, want []mono.Time
	p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{newHolding(&got), withLimits(congestion.Limits{Window: 1})}})
	for range 200 {
		want = append(want, p.Now())
		p.Client.Send(0, wire.Reliable, "small")
		p.Run(time.Millisecond)
	}
	p.Run(time.Second)
	require.Equal(t, want, got)
}

// queueWatcher lets out one frame a round trip, and keeps the length of the queue after each.
type queueWatcher struct{ queued []int64 }

func (w *queueWatcher) Handle(e *congestion.Event) congestion.Limits {
	if e.Kind == congestion.Sent {
		w.queued = append(w.queued, e.Queued)
	}
	return congestion.Limits{Window: 1}
}

func TestControllerSeesTheSendQueue(t *testing.T) {
	var w queueWatcher
	p := simtest.Connect(t, simtest.Setup{Config: simtest.Channels(2), Client: func(cfg *transport.Config) {
		cfg.Stack.Congestion.New = func(congestion.Params) congestion.Controller { return &w }
	}})
	p.Client.Send(0, wire.Reliable, padded("cancelled", 50_000), porous.Notify(1))
	p.Client.Send(1, wire.Unreliable, padded("expires", 50_000), porous.TTL(100*time.Millisecond))
	p.Client.Send(1, wire.Reliable, padded("last", 3000))
	p.Run(200 * time.Millisecond)
	require.InDelta(t, 103_000-1170, w.queued[0], 30)
	require.EqualValues(t, p.Client.Peer.Stats().Unsent, w.queued[len(w.queued)-1])
	require.True(t, p.Client.Peer.Cancel(0, 1))
	p.Run(5 * time.Second)
	require.Zero(t, w.queued[len(w.queued)-1])
}

func TestControllersTargetIsTheSendRate(t *testing.T) {
	target := withLimits(congestion.Limits{Window: congestion.Unlimited, Target: 1e6})
	p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{target}})
	require.InDelta(t, 1e6, p.Client.Peer.Stats().SendRate, 1)
	for range 100 {
		p.Client.Send(0, wire.Unreliable, padded("a tenth is headers", 200))
		p.Run(20 * time.Millisecond)
	}
	require.InDelta(t, 0.9e6, p.Client.Peer.Stats().SendRate, 0.02e6)

	p = simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{target}, Config: transport.Config{Bandwidth: 50_000}})
	require.InDelta(t, 50_000, p.Client.Peer.Stats().SendRate, 1)
}

// trailingWatcher keeps which frames were trailing.
type trailingWatcher struct{ trailing []bool }

func (w *trailingWatcher) Handle(e *congestion.Event) congestion.Limits {
	if e.Kind == congestion.Sent {
		w.trailing = append(w.trailing, e.Sent.Trailing)
	}
	return congestion.Limits{Window: congestion.Unlimited}
}

func TestControllerKnowsTheFramesThatTrailABurst(t *testing.T) {
	var w trailingWatcher
	p := simtest.Connect(t, simtest.Setup{Client: func(cfg *transport.Config) {
		cfg.Stack.Congestion.New = func(congestion.Params) congestion.Controller { return &w }
	}})
	for _, size := range []int{3000, 100, 3000, 200_000} {
		p.Client.Send(0, wire.Reliable, padded("burst", size))
		p.Run(time.Millisecond)
	}
	require.Equal(t, []bool{false, true, true, false, false, true, true, false, true}, w.trailing[:9])
	require.NotContains(t, w.trailing[100:], true, "that is bulk")
}

type failingFlush struct{ sequencing.Sequencer }

func (failingFlush) Flush(mono.Time) { panic("at the flush") }

func TestPanicInFlushSparesTheOtherChannels(t *testing.T) {
	cfg := simtest.Channels(2)
	cfg.Channels[0].Sequencer = ordered.New(ordered.Config{}).Wrap("", func(p sequencing.Params, next func(sequencing.Params) sequencing.Sequencer) sequencing.Sequencer {
		return failingFlush{next(p)}
	})
	p := simtest.Connect(t, simtest.Setup{Config: cfg, Plugins: []plugin.Plugin{newHolding(new([]mono.Time))}})
	p.Client.Send(0, wire.Reliable, "at once")
	p.Client.Send(1, wire.Reliable, "held")
	p.Client.Close("")
	p.Run(time.Second)
	require.Equal(t, []string{"at once", "held"}, p.Server.Received())
	require.ErrorIs(t, p.Server.Err, porous.ErrClosed)
}
