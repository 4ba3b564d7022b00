// Game is a server and bots on a stepped 60 Hz loop. The bots race for a coin, and
// the first to take five wins.
//
//	go run ./examples/game                       # a server and three bots, on loopback
//	go run ./examples/game web                   # the same, and a page on which you play too
//	go run ./examples/game serve 127.0.0.1:7777  # one match
//	go run ./examples/game bot 127.0.0.1:7777    # one player
//
// Before "serve", -record game.sqlog records the first player's connection, for
// "porous inspect" and "porous compare", and -metrics 127.0.0.1:2112 shows the server
// to Prometheus.
//
// With "web" the game is slow enough for a person, and one match follows another. The
// page is in the folder "page", and its player is a peer of the same host as the bots.
//
// Positions go out each tick as unreliable snapshots, since the next one makes up
// for a loss. With Latest, that one also replaces any that has not left yet. A full
// snapshot takes several frames, but most of it is particles, and a player gets only as
// many of those as Stats.SendRate says that its link takes. Delivery notices tell the
// server how many of its snapshots each player got. Coins go out as reliable events,
// since each must be counted once.
//
// The server and the bots are each a tick method over a host, and have no clock. So
// the test runs them on a simulated network, in virtual time.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/netip"
	"os"
	"os/signal"
	"sync"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/realtime"
)

// closeTimeout is how long Close may take to deliver what is queued. It needs a
// context of its own: one that Ctrl-C has ended would make it drop those messages.
const closeTimeout = 5 * time.Second

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop) // so that a second Ctrl-C does not wait
	ticks := time.Tick(tickTime)
	err := run(ctx, os.Stdout, os.Args[1:], func() { <-ticks })
	_, unrecorded := errors.AsType[*fs.PathError](err)
	if err != nil && !errors.Is(err, context.Canceled) || errors.Is(err, porous.ErrUnflushed) || unrecorded {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, words []string, awaitTick func()) (err error) {
	args, err := parseArguments(words)
	if err != nil {
		return err
	}
	var (
		actors          []actor
		hosts           []*porous.Host
		serverAddr      = args.server
		finishRecording = func() error { return nil }
		closePage       = func() error { return nil }
	)
	defer func() { err = errors.Join(err, closeHosts(hosts), closePage(), finishRecording()) }()
	if args.serving {
		host, err := porous.Listen(serverAddr.String(), realtime.Stack(), porous.Stepped(), porous.Channels(channels), porous.MaxPeers(maxPlayers))
		if err != nil {
			return err
		}
		hosts = append(hosts, host)
		serverAddr = host.Addr()
		fmt.Fprintln(out, "listening on", serverAddr)
		s := newServer(host, out)
		actors = append(actors, s)
		if args.page.IsValid() {
			stop, err := servePage(ctx, host, args.page, out)
			if err != nil {
				return err
			}
			closePage = stop
			s.forPeople = true
		}
		if args.metricsAddr != "" {
			web, err := serveMetrics(host, args.metricsAddr, out)
			if err != nil {
				return err
			}
			defer func() { _ = web.Close() }()
		}
		// Last, since it empties the file.
		if args.recordFile != "" {
			finish, err := recordFirstPlayer(s, args.recordFile)
			if err != nil {
				return err
			}
			finishRecording = finish
		}
	}
	local := ":0"
	if serverAddr.Addr().IsLoopback() {
		local = netip.AddrPortFrom(serverAddr.Addr(), 0).String()
	}
	for range args.bots {
		host, err := porous.Listen(local, realtime.Stack(), porous.Stepped(), porous.Channels(channels), porous.DialOnly())
		if err != nil {
			return err
		}
		hosts = append(hosts, host)
		b, err := newBot(host, serverAddr, out)
		if err != nil {
			return err
		}
		if args.page.IsValid() {
			b.reactionTicks = humanReactionTicks * uint32(len(actors)) // so that they differ in skill
		}
		actors = append(actors, b)
	}
	return loop(ctx, actors, awaitTick)
}

// closeHosts closes them all at once, since each waits for acks that a stepped host
// sends only while it is stepped or closing.
func closeHosts(hosts []*porous.Host) error {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	var group sync.WaitGroup
	errs := make([]error, len(hosts))
	for i, host := range hosts {
		group.Go(func() { errs[i] = host.CloseWithReason(ctx, "the game was stopped") })
	}
	group.Wait()
	return errors.Join(errs...)
}

// An actor is the server or a bot.
type actor interface {
	tick(context.Context) (done bool, err error)
}

// loop ticks the actors until all are done.
func loop(ctx context.Context, actors []actor, awaitTick func()) error {
	for playing := true; playing && ctx.Err() == nil; awaitTick() {
		playing = false
		for _, a := range actors {
			done, err := a.tick(ctx)
			if err != nil {
				return err
			}
			playing = playing || !done
		}
	}
	return ctx.Err()
}
