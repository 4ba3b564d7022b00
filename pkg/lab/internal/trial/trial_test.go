package trial

import (
	"context"
	"encoding/json"
	"math"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/traffic"
	"github.com/porous-go/porous/plugins"
	"github.com/porous-go/porous/plugins/fourway"
)

const ms = time.Millisecond

func TestControlIsWeightedByHowLongItHeld(t *testing.T) {
	var got record.Control
	c := newControlRecorder(record.NewTimeline(400*ms), &got)
	c.observe(100*ms, &porous.Stats{Window: 1000, State: "brief"})
	c.observe(125*ms, &porous.Stats{Window: 5000, State: "long", MinRTT: ms, LatestRTT: 9 * ms})
	c.observe(300*ms, &porous.Stats{Window: congestion.Unlimited, Rate: 7, State: "paced"})
	c.stop(time.Second)

	var windows []float64
	var states []string
	for _, step := range got.Steps {
		windows = append(windows, step.Window.Value())
		states = append(states, step.State)
	}
	require.InDeltaSlice(t, []float64{math.NaN(), 4000, 5000, math.NaN()}, windows, 0)
	require.Equal(t, []string{"", "long", "long", "paced"}, states)
	require.Equal(t, []float64{7, 9}, []float64{got.Steps[3].Rate.Value(), got.RTT.Mean()})
}

func TestServerRefusesAnImpossibleOpening(t *testing.T) {
	server, err := NewServer(plugins.Catalog(), &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- server.Serve(ctx) }()
	defer func() {
		stop()
		require.ErrorIs(t, <-served, context.Canceled)
	}()

	second := record.NewTimeline(time.Second)
	for want, o := range map[string]opening{
		"use the same release":   {Version: protocolVersion + 1},
		"timeline is impossible": {1, "aimd", traffic.Expectation{Timeline: record.Timeline{Duration: time.Hour, Step: 1}}},
		"opens no file":          {1, "compress: Dictionary=words", traffic.Expectation{Timeline: second, Streams: []scenario.Stream{{Size: 16}}}},
		"workload is impossible": {1, "aimd", traffic.Expectation{Timeline: second, Streams: []scenario.Stream{{Size: 1 << 30}}}},
		"a client may set only":  {1, "aimd+ Noise:anyserver", traffic.Expectation{Timeline: second, Streams: []scenario.Stream{{Size: 16}}}},
	} {
		client := &remoteFlow{liveFlow: liveFlow{to: server.Addr().(*net.UDPAddr).AddrPort()}}
		require.NoError(t, client.dial(ctx))
		_, err := ask(ctx, client.session, o)
		require.ErrorContains(t, err, want)
		client.cleanUp.run()
	}
}

func TestClientMaySetAHandshakesSharedSettingsOnly(t *testing.T) {
	f := fourway.New(fourway.Config{})
	text := "sliding:window=8+fourway:" + f.Settings[0].Name + "=" + f.Settings[0].Default
	_, err := parseReceiverText(plugins.Catalog().With(f), text)
	require.ErrorContains(t, err, "a client may set only")

	f.Settings[0].MustMatch = true
	_, err = parseReceiverText(plugins.Catalog().With(f), text)
	require.NoError(t, err)
}

func TestClientMayNameAPluginAfterADictionary(t *testing.T) {
	f := fourway.New(fourway.Config{})
	f.Name = "my-dictionary"
	o := opening{protocolVersion, f.Name, traffic.Expectation{
		Timeline: record.NewTimeline(time.Second), Streams: []scenario.Stream{{Size: 16}},
	}}
	require.NoError(t, o.check())
	_, err := parseReceiverText(plugins.Catalog().With(f), o.Stack)
	require.NoError(t, err)
}

func TestNoOpeningCanMakeTheServerReplay(t *testing.T) {
	var o opening
	require.NoError(t, json.Unmarshal([]byte(`{"Streams": [{"Size": 16, "Replay": {"From": {"path": "game.sqlog"}}}], "Sources": [{}]}`), &o))
	require.Equal(t, traffic.Expectation{Streams: []scenario.Stream{{Size: 16}}}, o.Expectation)
}
