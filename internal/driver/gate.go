package driver

import (
	"context"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/pool"
	"github.com/porous-go/porous/pkg/mono"
)

// Gate is where goroutines wait for one kind of change. Unlike a sync.Cond it
// obeys a context, and an unused one is a single word.
type Gate struct{ waiters *waiter }

// waiter is a goroutine that is blocked in a call.
type waiter struct {
	signal  chan struct{}
	next    *waiter
	forPeer bool
}

// gates is what a driver knows about the goroutines at all its gates.
type gates struct {
	// woken are let go by the next Unlock. Any sooner, they would only block on the lock.
	woken        *waiter
	spareWaiters pool.Stack[*waiter]
	// peerWaiters counts those in WaitForPeer that have not been woken.
	peerWaiters int
	// directGate is the gate of the caller that waits at the socket instead, or nil.
	directGate *Gate
	// readDirectly says that a caller has done so since the loop last looked.
	readDirectly bool
}

// Lock locks the driver.
func (d *Driver) Lock() { d.mu.Lock() }

// Unlock unlocks it, and lets the goroutines go that have been woken.
func (d *Driver) Unlock() {
	w := d.woken
	if w == nil {
		d.mu.Unlock()
		return
	}
	d.woken = nil
	d.mu.Unlock()
	for w != nil {
		next := w.next
		w.signal <- struct{}{}
		w = next
	}
}

// Wake ends the waits at a gate.
func (d *Driver) Wake(g *Gate) {
	if g == d.directGate {
		d.endDirectReads()
	}
	for g.waiters != nil {
		w := g.waiters
		d.remove(g, w)
		w.next, d.woken = d.woken, w
	}
}

// Wait blocks until the gate is woken or ctx ends. The driver is unlocked meanwhile.
func (d *Driver) Wait(ctx context.Context, g *Gate) error { return d.wait(ctx, g, false) }

// WaitForPeer is Wait at a peer's gate. In the mode Direct it runs a pass instead, and so may
// return before the gate is woken.
func (d *Driver) WaitForPeer(ctx context.Context, g *Gate) error {
	if d.mode != Direct || d.reading || ctx.Err() != nil {
		d.endDirectReads() // this caller needs somebody to read for it
		return d.wait(ctx, g, true)
	}
	d.reading, d.directGate = true, g
	if d.pass() != nil {
		d.endDirectReads() // a closed socket is for the loop to deal with
	}
	d.directGate, d.readDirectly = nil, true
	d.releaseSocket()
	return ctx.Err()
}

func (d *Driver) wait(ctx context.Context, g *Gate, forPeer bool) (err error) {
	if !d.canBlock {
		return fault.ErrWouldBlock
	}
	w := d.spareWaiters.Get()
	if w == nil {
		w = &waiter{signal: make(chan struct{}, 1)}
	}
	w.next, w.forPeer = g.waiters, forPeer
	g.waiters = w
	if forPeer {
		d.peerWaiters++
	}
	d.Unlock()

	if done := ctx.Done(); done == nil {
		<-w.signal
	} else {
		select {
		case <-w.signal:
		case <-done:
			err = ctx.Err()
		}
	}
	d.Lock()
	if err != nil && !d.remove(g, w) {
		// It has been woken as well. The signal is sent at an Unlock, which may have to be this one.
		d.Unlock()
		<-w.signal
		d.Lock()
	}
	d.spareWaiters.Put(w)
	return err
}

// remove reports whether w was at the gate.
func (d *Driver) remove(g *Gate, w *waiter) bool {
	for link := &g.waiters; *link != nil; link = &(*link).next {
		if *link == w {
			*link = w.next
			if w.forPeer {
				d.peerWaiters--
			}
			return true
		}
	}
	return false
}

// countHandoff notes whether a pass has woken the only goroutine that waited for a peer.
func (d *Driver) countHandoff(now mono.Time) {
	switch {
	case d.peerWaiters > 0 || d.mode == Batched:
		d.seen.handoffs = 0
	case d.woken != nil && d.woken.forPeer:
		d.seen.onHandoff(now)
	}
}

func (d *Driver) endDirectReads() {
	if d.mode == Direct {
		d.seen.handoffs = 0
		d.setMode(d.mode.next(&d.seen))
	}
}

// standBy keeps the loop from the socket for as long as another goroutine has it, or is about to.
func (d *Driver) standBy() {
	for d.mode == Direct || d.reading {
		d.readDirectly = false
		d.resume.Reset(directPeriod)
		d.Unlock()
		<-d.resume.C
		d.Lock()
		// The caller has left, or waits for long. It goes on at its gate, where its context reaches it.
		if !d.readDirectly {
			d.endDirectReads()
		}
	}
}

// releaseSocket ends a step or a direct read.
func (d *Driver) releaseSocket() {
	d.reading = false
	if d.mode != Direct && d.resume != nil {
		d.resume.Reset(0)
	}
}
