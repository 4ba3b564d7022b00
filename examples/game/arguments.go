package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/netip"
)

const usage = "usage: game [-record FILE] [-metrics IP:PORT] [serve IP:PORT | web [IP:PORT]]\n       game bot IP:PORT"

// arguments say what to run.
type arguments struct {
	serving bool
	bots    int
	server  netip.AddrPort
	// page is where the web page is served, if it is valid.
	page netip.AddrPort
	// These are the server's, and may be empty.
	recordFile, metricsAddr string
}

func parseArguments(words []string) (a arguments, err error) {
	flags := flag.NewFlagSet("game", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVar(&a.recordFile, "record", "", "")
	flags.StringVar(&a.metricsAddr, "metrics", "", "")
	if err := flags.Parse(words); err != nil {
		return a, fmt.Errorf("%w\n%s", err, usage)
	}
	addr := flags.Arg(1)
	switch {
	case flags.NArg() == 0:
		a.serving, a.bots, addr = true, 3, "127.0.0.1:0"
	case flags.NArg() == 2 && flags.Arg(0) == "serve":
		a.serving = true
	case flags.NArg() <= 2 && flags.Arg(0) == "web":
		a.serving, a.bots, addr = true, 3, cmp.Or(addr, "127.0.0.1:8080")
	case flags.NArg() == 2 && flags.Arg(0) == "bot" && flags.NFlag() == 0:
		a.bots = 1
	default:
		return a, errors.New(usage)
	}
	a.server, err = netip.ParseAddrPort(addr)
	if err != nil {
		return a, fmt.Errorf("address %q: %w", addr, err)
	}
	if flags.Arg(0) == "web" {
		if a.server.Addr().IsUnspecified() {
			return a, fmt.Errorf("web %v: name the address that browsers reach this machine at", addr)
		}
		a.page = a.server
		a.server = netip.AddrPortFrom(a.page.Addr(), 0)
	}
	return a, nil
}
