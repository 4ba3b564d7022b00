// Http runs net/http over package stream: a server on loopback, and a client that
// asks it for two pages over one connection.
//
//	go run ./examples/http
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer) (err error) {
	host, err := porous.Listen("127.0.0.1:0")
	if err != nil {
		return err
	}
	server := &http.Server{Handler: http.HandlerFunc(greet), ReadHeaderTimeout: 5 * time.Second}
	go server.Serve(stream.Listen(host)) //nolint:errcheck // it ends at Shutdown
	// Shutdown closes the streams. Closing the host waits until they are flushed, so the process may exit.
	defer func() { err = errors.Join(err, server.Shutdown(ctx), host.Close(ctx)) }()

	client := newClient()
	defer client.CloseIdleConnections()
	for _, name := range []string{"world", "again"} {
		page, err := get(client, fmt.Sprintf("http://%v/?name=%s", host.Addr(), name))
		if err != nil {
			return err
		}
		fmt.Fprintln(out, page)
	}
	return nil
}

func greet(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintf(w, "hello %s, at %s", r.FormValue("name"), r.RemoteAddr)
}

// newClient returns a client that dials with Porous in place of TCP.
func newClient() *http.Client {
	var dialer stream.Dialer
	return &http.Client{Transport: &http.Transport{DialContext: dialer.DialContext}, Timeout: 30 * time.Second}
}

func get(client *http.Client, url string) (string, error) {
	response, err := client.Get(url)
	if err != nil {
		return "", err
	}
	page, err := io.ReadAll(response.Body)
	return fmt.Sprintf("%s: %s", response.Status, page), errors.Join(err, response.Body.Close())
}
