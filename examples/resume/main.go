// Resume downloads a file through outages and restarts of either side. It is not encrypted.
//
//	go run ./examples/resume serve 127.0.0.1:7777 original.bin
//	go run ./examples/resume get 127.0.0.1:7777 copy.bin
//
// The server and the client are state machines that never wait for the network and read no
// clock. This file steps them on sockets, and the tests step the same code in the simulator.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/mono"
)

const tick = 5 * time.Millisecond

// A machine is the server or the client.
type machine interface {
	// step does one tick's work. Once it is done, no connection is left.
	step(now mono.Time) (done bool, err error)
	// shutDown starts a graceful end, which later steps complete. It may be called again.
	shutDown(now mono.Time)
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := run(ctx, os.Stdout, os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, args []string) error {
	switch {
	case len(args) == 3 && args[0] == "serve":
		return serve(ctx, out, args[1], args[2])
	case len(args) == 3 && args[0] == "get":
		return get(ctx, out, args[1], args[2])
	}
	return errors.New("usage: resume serve IP:PORT FILE\n       resume get IP:PORT FILE")
}

func serve(ctx context.Context, out io.Writer, addr, name string) error {
	content, err := os.ReadFile(name)
	if err != nil {
		return err
	}
	host, err := porous.Listen(addr, hostOptions(porous.Stepped())...)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "listening on", host.Addr())
	return drive(ctx, host, newServer(host, content))
}

func get(ctx context.Context, out io.Writer, addr, name string) error {
	server, err := netip.ParseAddrPort(addr)
	if err != nil {
		return fmt.Errorf("the server's address %q: %w", addr, err)
	}
	local := ":0"
	if server.Addr().IsLoopback() {
		local = netip.AddrPortFrom(server.Addr(), 0).String()
	}
	host, err := porous.Listen(local, hostOptions(porous.Stepped(), porous.DialOnly())...)
	if err != nil {
		return err
	}
	return drive(ctx, host, &client{host: host, server: server, name: name, out: out, jitter: rand.N[time.Duration]})
}

// drive steps a machine in real time until it is done, and shuts it down when ctx ends.
func drive(ctx context.Context, host *porous.Host, m machine) error {
	start := time.Now()
	for ticks := time.Tick(tick); ; <-ticks {
		now := mono.Start.Add(time.Since(start))
		if ctx.Err() != nil {
			m.shutDown(now)
		}
		if done, err := m.step(now); done {
			return errors.Join(err, host.Close(ctx))
		}
	}
}
