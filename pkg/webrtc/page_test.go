//go:build !js

package webrtc

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/browsertest"
)

// site serves porous.js to a tab, whose page has the module as the global "porous".
type site struct {
	tab    context.Context
	url    string
	routes *http.ServeMux
	count  int
}

// openSite takes flags of porous-web.
func openSite(t testing.TB, flags ...string) *site {
	s := &site{tab: browsertest.Start(t), routes: http.NewServeMux()}
	folder := t.TempDir()
	args := append([]string{"run", "github.com/porous-go/porous/cmd/porous-web"}, flags...)
	output, err := exec.Command("go", append(args, folder)...).CombinedOutput()
	require.NoError(t, err, string(output))
	s.routes.Handle("/", http.FileServer(http.Dir(folder)))
	web := httptest.NewServer(s.routes)
	t.Cleanup(web.Close)
	s.url = web.URL
	s.load(s.tab, t)
	return s
}

func (s *site) load(tab context.Context, t testing.TB) {
	require.NoError(t, chromedp.Do(tab, chromedp.Navigate(s.url)))
	browsertest.Do(tab, t, `
		globalThis.porous = await import("./porous.js");
		globalThis.text = (message) => new TextDecoder().decode(message.data);
		globalThis.failure = async (call) => {
			try {
				await call();
			} catch (e) {
				return { Ours: e instanceof porous.PorousError, Code: e.code, Reason: e.reason, RefusalCode: e.refusalCode, Message: e.message };
			}
			throw new Error("it did not fail: " + call);
		};`)
}

// failure is what the page's function of that name returns.
type failure struct {
	Ours                  bool
	Code, Reason, Message string
	RefusalCode           uint8
}

// mount gives a handler a path of its own.
func (s *site) mount(handler http.Handler) (path string) {
	s.count++
	path = fmt.Sprintf("/connect/%d", s.count)
	s.routes.Handle(path, handler)
	return path
}

// listen returns a host on loopback, and its server for browsers.
func listen(t testing.TB, config Config, options ...porous.Option) (*porous.Host, *Server) {
	host := newHost(t, options...)
	server, err := Listen(host, "127.0.0.1:0", config)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, server.Close()) })
	return host, server
}

func newHost(t testing.TB, options ...porous.Option) *porous.Host {
	host, err := porous.Listen("127.0.0.1:0", options...)
	require.NoError(t, err)
	t.Cleanup(func() { _ = host.Close(t.Context()) }) // which has ended, so it aborts
	return host
}

// connect dials with options in JavaScript, and keeps the page's end as the global "peer".
func (s *site) connect(t testing.TB, host *porous.Host, server *Server, options string) *porous.Peer {
	browsertest.Do(s.tab, t, fmt.Sprintf(`globalThis.peer = await porous.dial(%q, %s);`, s.mount(server), options))
	peer, err := host.Accept(s.tab)
	require.NoError(t, err)
	return peer
}
