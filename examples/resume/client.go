package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 8 * time.Second
	maxRetries = 20 // in a row that bring no data
)

var errInterrupted = errors.New("interrupted; run it again to resume")

// client downloads one file, over as many connections as that takes.
type client struct {
	host   *porous.Host
	server netip.AddrPort
	name   string
	out    io.Writer
	jitter func(limit time.Duration) time.Duration // random, from zero up to limit

	peer    *porous.Peer // nil between connections
	file    *partialFile // nil until this connection's offer
	retries int
	dialAt  mono.Time
	abortAt mono.Time // zero until the shutdown
	err     error     // why there will be no further connection
}

func (c *client) shutDown(now mono.Time) { c.fail(now, errInterrupted) }

// fail ends the retries, and closes the connection if there is one.
func (c *client) fail(now mono.Time, err error) {
	c.err = cmp.Or(c.err, err)
	c.abortAt = mono.Earliest(c.abortAt, now.Add(grace))
	if c.peer != nil {
		_ = c.peer.BeginClose("giving up") // it fails only for a long reason
	}
}

func (c *client) step(now mono.Time) (done bool, err error) {
	for event := range c.host.Step() {
		switch {
		case event.Kind == porous.EventMessage && c.err == nil:
			if err := c.handleMessage(event.Message.Data); err != nil {
				c.fail(now, err)
			}
		case event.Kind == porous.EventDisconnected && c.file != nil && c.file.complete():
			return true, c.file.finish() // hashing is slow, so it comes when no peer waits for our steps
		case event.Kind == porous.EventDisconnected:
			c.handleDisconnect(now, event.Err)
		}
	}
	if c.peer != nil && c.abortAt.Due(now) {
		c.peer.Abort("giving up")
	}
	if c.peer == nil && c.err == nil && now >= c.dialAt {
		c.peer, c.err = c.host.Connect(c.server)
	}
	return c.peer == nil && c.err != nil, c.err
}

func (c *client) handleMessage(data []byte) error {
	handle := c.handleBlock
	if c.file == nil {
		handle = c.handleOffer
	}
	if err := handle(data); err != nil {
		return err
	}
	if c.file.complete() {
		return c.peer.BeginClose("done")
	}
	return nil
}

func (c *client) handleOffer(data []byte) error {
	o, err := decode[offer](data)
	if err != nil {
		return err
	}
	c.file, err = openPartial(c.name, o)
	if err != nil {
		return err
	}
	fmt.Fprintf(c.out, "downloading from byte %d of %d\n", c.file.size, o.Size)
	_ = send(c.peer, request{Offset: c.file.size}) // if the connection has ended, its event follows
	return nil
}

func (c *client) handleBlock(data []byte) error {
	c.retries = 0 // not on connecting: a server that accepts and then fails needs the backoff too
	return c.file.append(data)
}

func (c *client) handleDisconnect(now mono.Time, cause error) {
	c.peer = nil
	if c.file != nil {
		c.err = cmp.Or(c.err, c.file.Close())
		c.file = nil
	}
	switch {
	case c.err != nil:
	case isFinal(cause):
		c.err = cause
	case c.retries == maxRetries:
		c.err = fmt.Errorf("giving up after %d retries: %w", maxRetries, cause)
	default:
		// Half of the delay is random, so that clients that lost a server together do not return together.
		backoff := min(minBackoff<<c.retries, maxBackoff)
		delay := backoff/2 + c.jitter(backoff/2)
		c.retries++
		c.dialAt = now.Add(delay)
		fmt.Fprintf(c.out, "retrying in %v: %v\n", delay.Round(time.Millisecond), cause)
	}
}

// isFinal reports whether the same dial would be refused again.
func isFinal(err error) bool {
	const unavailable = 3 // the host is closing, or its login was too slow
	refusal, ok := errors.AsType[*porous.RefusalError](err)
	return ok && refusal.Code != unavailable && !errors.Is(err, porous.ErrHostFull)
}
