package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestTwoPagesComeOverOneConnection(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out))
	var first, second string
	_, err := fmt.Sscanf(out.String(), "200 OK: hello world, at %s\n200 OK: hello again, at %s\n", &first, &second)
	require.NoError(t, err, out.String())
	require.Equal(t, first, second)
}

func TestShutdownLetsARequestFinish(t *testing.T) {
	host, err := porous.Listen("127.0.0.1:0")
	require.NoError(t, err)
	var server http.Server
	served, shutDown := make(chan error, 1), make(chan error, 1)
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		go func() { shutDown <- server.Shutdown(t.Context()) }()
		fmt.Fprint(w, <-served) // so the listener is closed by now
	})
	go func() { served <- server.Serve(stream.Listen(host)) }()

	page, err := get(newClient(), "http://"+host.Addr().String())
	require.NoError(t, err)
	require.Equal(t, "200 OK: "+http.ErrServerClosed.Error(), page)
	require.NoError(t, <-shutDown)
}
