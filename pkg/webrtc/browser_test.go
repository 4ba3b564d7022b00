//go:build !js

package webrtc

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/browsertest"
	"github.com/porous-go/porous/pkg/realtime"
	"github.com/porous-go/porous/plugins"
	"github.com/porous-go/porous/plugins/noise"
	"github.com/porous-go/porous/plugins/unordered"
)

func TestBrowser(t *testing.T) {
	s := openSite(t)
	t.Run("shares a host with a UDP peer", s.sharesAHost)
	t.Run("sends large and empty messages with realtime+noise", s.sendsWithNoise)
	t.Run("hears and gives the reason of a close", s.closes)
	t.Run("is told why a dial fails", s.failsToDial)
	t.Run("survives wrong arguments", s.survivesWrongArguments)
	t.Run("survives being denied another connection", s.isDeniedAConnection)
	t.Run("dials from an allowed origin alone", s.crossesOrigins)
	t.Run("frees its session when the page is left", s.leaves)
	t.Run("holds up no other peer when it freezes", s.freezes)
	t.Run("learns that the server has closed", s.losesItsServer)
}

func (s *site) sharesAHost(t *testing.T) {
	requests := make(chan porous.Request, 16)
	host, server := listen(t, Config{}, porous.Admit(func(r porous.Request) error {
		requests <- porous.Request{Addr: r.Addr, Token: append([]byte(nil), r.Token...)}
		return nil
	}))
	browser := s.connect(t, host, server, `{ token: "ada" }`)
	request := <-requests
	require.Equal(t, "ada", string(request.Token))
	require.NotNil(t, server.sessionAt(request.Addr), "the address is that of the browser's own socket")

	client, err := newHost(t).Dial(s.tab, host.Addr().String())
	require.NoError(t, err)
	native, err := host.Accept(s.tab)
	require.NoError(t, err)
	skipped, err := host.Broadcast([]*porous.Peer{browser, native}, 0, porous.Reliable, []byte("to both"))
	require.NoError(t, err)
	require.Empty(t, skipped)
	require.Equal(t, "to both", browsertest.Run[string](s.tab, t, `return text(await peer.receive());`))
	message, err := client.Receive(s.tab)
	require.NoError(t, err)
	require.Equal(t, "to both", string(message.Data))
}

func echo(ctx context.Context, peer *porous.Peer) {
	for {
		message, err := peer.Receive(ctx)
		if err != nil || peer.Send(ctx, message.Channel, message.Mode, message.Data) != nil {
			return
		}
	}
}

func (s *site) sendsWithNoise(t *testing.T) {
	key := noise.GenerateKey()
	host, server := listen(t, Config{}, realtime.Stack(), porous.Use(noise.New(noise.Config{Key: key})),
		porous.Channels(2), porous.Channel(1, porous.ChannelConfig{Sequencer: unordered.New(unordered.Config{})}))
	options := fmt.Sprintf(`{ stack: "realtime+noise:server=%v", channels: 2, sequencers: ["ordered", "unordered"] }`, key.Public())
	go echo(s.tab, s.connect(t, host, server, options))
	require.Equal(t, []string{"1 reliable true", "0 passive 0", "0 reliable 2,3"}, browsertest.Run[[]string](s.tab, t, `
		const large = Uint8Array.from({ length: 1e6 }, (_, i) => i % 251);
		const results = [];
		const exchange = async (describe, ...args) => {
			peer.send(...args);
			const { channel, mode, data } = await peer.receive();
			results.push([channel, mode, describe(data)].join(" "));
		};
		await exchange((data) => data.join() === large.join(), 1, "reliable", large.buffer);
		await exchange((data) => data.length, 0, "passive", "", { latest: 7, ttl: 60000 });
		await exchange((data) => data.join(), 0, "reliable", new DataView(large.buffer, 2, 2));
		return results;`))
	stats := browsertest.Run[map[string]float64](s.tab, t, `return peer.stats();`)
	require.Positive(t, stats["rtt"])
	require.Positive(t, stats["sendRate"])
}

func (s *site) failureOf(t *testing.T, call string) failure {
	f := browsertest.Run[failure](s.tab, t, fmt.Sprintf(`return failure(() => %s);`, call))
	require.True(t, f.Ours, f.Message)
	return f
}

func awaitNoSessions(ctx context.Context, t *testing.T, server *Server) {
	ended := make(chan struct{})
	go func() {
		server.sessions.Wait()
		close(ended)
	}()
	select {
	case <-ended:
	case <-ctx.Done():
		require.Fail(t, "a session is left")
	case <-time.After(idleTimeout - time.Second):
		require.Fail(t, "a session is left until it is idle")
	}
}

func (s *site) closes(t *testing.T) {
	host, server := listen(t, Config{})
	peer := s.connect(t, host, server, `{}`)
	browsertest.Do(s.tab, t, `peer.send(0, "reliable", "last"); await peer.close("goodbye");`)
	message, err := peer.Receive(s.tab)
	require.NoError(t, err)
	require.Equal(t, "last", string(message.Data))
	_, err = peer.Receive(s.tab)
	require.ErrorContains(t, err, "goodbye")
	awaitNoSessions(s.tab, t, server)

	s.connect(t, host, server, `{}`)
	require.NoError(t, host.CloseWithReason(s.tab, "back soon"))
	require.NoError(t, server.Close())
	f := s.failureOf(t, `peer.receive()`)
	require.Equal(t, []string{"closed", "back soon"}, []string{f.Code, f.Reason})
}

func (s *site) failsToDial(t *testing.T) {
	_, server := listen(t, Config{}, porous.Admit(func(porous.Request) error { return &porous.RefusalError{Code: 200, Reason: "banned"} }))
	path := s.mount(server)
	_, full := listen(t, Config{MaxSessions: 1})
	_, err := full.start(offer{}, netip.Prefix{})
	require.NoError(t, err)
	for call, want := range map[string]failure{
		fmt.Sprintf(`porous.dial(%q)`, path):                           {Code: "refused", Reason: "banned", RefusalCode: 200},
		fmt.Sprintf(`porous.dial(%q, { stack: "realtime" })`, path):    {Code: "incompatible", Message: "varint", RefusalCode: 1},
		fmt.Sprintf(`porous.dial(%q, { stack: "nonesuch" })`, path):    {Code: "invalid", Message: "nonesuch"},
		fmt.Sprintf(`porous.dial(%q, { sequencers: ["lull"] })`, path): {Code: "invalid", Message: "one sequencer"},
		fmt.Sprintf(`porous.dial(%q, { channels: 5000 })`, path):       {Code: "invalid", Message: "5000"},
		fmt.Sprintf(`porous.dial(%q)`, s.mount(full)):                  {Code: "refused", Message: "429: the server has all the sessions"},
		`porous.dial("/porous.js")`:                                    {Code: "failed", Message: "not an SDP answer"},
		`porous.dial("http://[")`:                                      {Code: "failed", Message: "signalling"},
	} {
		got := s.failureOf(t, call)
		require.Equal(t, want.Code, got.Code, "%s: %s", call, got.Message)
		require.Contains(t, got.Message, want.Message)
		require.Contains(t, got.Reason, want.Reason)
		require.Equal(t, want.RefusalCode, got.RefusalCode, call)
	}
	awaitNoSessions(s.tab, t, server)
}

func (s *site) survivesWrongArguments(t *testing.T) {
	host, server := listen(t, Config{})
	go echo(s.tab, s.connect(t, host, server, `{ maxMessage: 2000 }`))
	for _, call := range []string{
		`porous.dial()`, `porous.dial("", { stack: 1 })`, `porous.dial("", { channels: "2" })`, `porous.dial("", { token: 1 })`,
		`porous.dial("", { maxMessage: null })`, `porous.dial("", { sequencers: Array(1) })`, `porous.dial("", { sequencers: [""] })`,
		`peer.send("0", "reliable", "")`, `peer.send(1, "reliable", "")`, `peer.send(0, "fast", "")`, `peer.send(0, "reliable", [1])`,
		`peer.send(0, "passive", "", { latest: 1n })`, `peer.send(0, "passive", "", { ttl: NaN })`,
		`peer.send(0, "reliable", "", { ttl: 1 })`, `peer.close(1)`,
	} {
		require.Equal(t, "invalid", s.failureOf(t, call).Code, call)
	}
	require.Equal(t, "too-large", s.failureOf(t, `peer.send(0, "reliable", new Uint8Array(2001))`).Code)
	require.Equal(t, "alive", browsertest.Run[string](s.tab, t, `peer.send(0, "reliable", "alive"); return text(await peer.receive());`))
	require.Equal(t, "would-block", s.failureOf(t, `{ for (let i = 0; i < 1e5; i++) peer.send(0, "reliable", new Uint8Array(2000)); }`).Code)
}

func (s *site) isDeniedAConnection(t *testing.T) {
	host, server := listen(t, Config{})
	go echo(s.tab, s.connect(t, host, server, `{}`))
	f := s.failureOf(t, `{
		const original = RTCPeerConnection;
		globalThis.RTCPeerConnection = function () { throw new DOMException("too many"); };
		return porous.dial("").finally(() => { globalThis.RTCPeerConnection = original; });
	}`)
	require.Equal(t, "failed", f.Code)
	require.Contains(t, f.Message, "too many")
	require.Equal(t, "alive", browsertest.Run[string](s.tab, t, `peer.send(0, "reliable", "alive"); return text(await peer.receive());`))
}

func (s *site) crossesOrigins(t *testing.T) {
	elsewhere := func(config Config) (call string) {
		_, server := listen(t, config)
		web := httptest.NewServer(server)
		t.Cleanup(web.Close)
		return fmt.Sprintf(`porous.dial(%q)`, web.URL)
	}
	require.Contains(t, s.failureOf(t, elsewhere(Config{})).Message, "this page's origin")
	browsertest.Do(s.tab, t, `await (await `+elsewhere(Config{Origins: []string{s.url}})+`).close();`)
}

func (s *site) leaves(t *testing.T) {
	host, server := listen(t, Config{})
	peer := s.connect(t, host, server, `{}`)
	require.NoError(t, chromedp.Do(s.tab, chromedp.Reload()))
	_, err := peer.Receive(s.tab)
	require.ErrorContains(t, err, "the page was left")
	awaitNoSessions(s.tab, t, server)
	s.load(s.tab, t)
}

func (s *site) freezes(t *testing.T) {
	host, server := listen(t, Config{}, porous.Timeout(8*time.Second))
	frozen := s.connect(t, host, server, `{}`)
	requested, thaw := make(chan struct{}), make(chan struct{})
	defer close(thaw)
	path := s.mount(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		close(requested)
		<-thaw
	}))
	// A synchronous request stops the page's thread.
	browsertest.Do(s.tab, t, fmt.Sprintf(`setTimeout(() => {
		const request = new XMLHttpRequest();
		request.open("GET", %q, false);
		request.send();
	}, 100);`, path))
	<-requested
	for frozen.Send(s.tab, 0, porous.Reliable, make([]byte, 1<<16), porous.NoWait()) == nil {
		continue // until its send buffer is full
	}

	client, err := newHost(t).Dial(s.tab, host.Addr().String())
	require.NoError(t, err)
	native, err := host.Accept(s.tab)
	require.NoError(t, err)
	require.NoError(t, native.Send(s.tab, 0, porous.Reliable, make([]byte, 1<<20)))
	message, err := client.Receive(s.tab)
	require.NoError(t, err)
	require.Len(t, message.Data, 1<<20)
	_, err = frozen.Receive(s.tab)
	require.ErrorIs(t, err, porous.ErrTimeout)
}

func (s *site) losesItsServer(t *testing.T) {
	host, server := listen(t, Config{})
	s.connect(t, host, server, `{}`)
	require.NoError(t, server.Close())
	require.Equal(t, "the data channel has closed", s.failureOf(t, `peer.receive()`).Reason)
}

func TestBrowserRunsEveryPluginWithAll(t *testing.T) {
	s := openSite(t, "-all")
	settings := map[string]string{"noise": ":anyserver", "tls": ":anyserver"}
	for _, p := range plugins.Catalog().Plugins {
		text := p.Describe().Name + settings[p.Describe().Name]
		t.Run(text, func(t *testing.T) {
			stack, err := plugins.Catalog().Parse(text)
			require.NoError(t, err)
			host, server := listen(t, Config{}, porous.Use(stack...))
			go echo(s.tab, s.connect(t, host, server, fmt.Sprintf(`{ stack: %q }`, text)))
			require.Equal(t, 3000, browsertest.Run[int](s.tab, t, `
				peer.send(0, "reliable", new Uint8Array(3000));
				const { data } = await peer.receive();
				await peer.close();
				return data.length;`))
		})
	}
}
