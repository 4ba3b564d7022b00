package main

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/webrtc"
)

//go:embed page
var embedded embed.FS

// servePage lets browsers join the host. The page and the signalling are on addr's TCP
// port, and the data channels on its UDP port. Call stop once the host has closed.
func servePage(ctx context.Context, host *porous.Host, addr netip.AddrPort, out io.Writer) (stop func() error, err error) {
	browsers, err := webrtc.Listen(host, addr.String(), webrtc.Config{})
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", addr.String())
	if err != nil {
		return nil, errors.Join(err, browsers.Close())
	}
	fmt.Fprintln(out, "building the client for browsers")
	client, err := buildClient(ctx)
	if err != nil {
		return nil, errors.Join(err, listener.Close(), browsers.Close())
	}
	page, _ := fs.Sub(embedded, "page") // it fails only for an invalid name
	routes := http.NewServeMux()
	routes.Handle("/", http.FileServerFS(page))
	routes.Handle("/porous/", http.StripPrefix("/porous", http.FileServer(http.Dir(client))))
	routes.Handle("/connect", browsers)
	web := &http.Server{Handler: routes, ReadTimeout: 5 * time.Second, WriteTimeout: time.Minute}
	go web.Serve(listener) //nolint:errcheck // it ends at Close
	fmt.Fprintf(out, "play at http://%v\n", listener.Addr())
	return func() error { return errors.Join(web.Close(), browsers.Close(), os.RemoveAll(client)) }, nil
}

// buildClient puts porous.js and its WebAssembly in a new folder. A real game does this
// once, when it is built.
func buildClient(ctx context.Context) (folder string, err error) {
	folder, err = os.MkdirTemp("", "porous-game")
	if err != nil {
		return "", err
	}
	output, err := exec.CommandContext(ctx, "go", "run", "github.com/porous-go/porous/cmd/porous-web", folder).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("build the client, which needs Go and a clone of Porous as the working folder: %w\n%s", err, output)
		return "", errors.Join(err, ctx.Err(), os.RemoveAll(folder))
	}
	return folder, nil
}
