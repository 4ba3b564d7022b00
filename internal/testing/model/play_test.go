package model

import (
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
)

const (
	// patience is how long nothing may be read or noticed before a wait is given up.
	patience = 2 * time.Minute
	// longestWait bounds a wait that keeps getting on.
	longestWait = time.Hour
	// recoveryTime is what a mended link needs for a ping to cross it each way.
	recoveryTime = 3 * time.Second
)

func (w *world) play() {
	w.dial()
	w.storm()
	if !w.setup.steadyLinks {
		w.mendPaths(w.paths...)
	}
	w.rest()
	for _, episode := range episodes {
		if e := pick(w.dice, w.endpoints...); w.oneIn(2) && e.open() {
			episode(e)
			w.rest()
		}
	}
	for _, p := range w.paths {
		if e := pick(w.dice, p.client, p.server); e.open() {
			for range 1 + w.IntN(4) {
				pick(w.dice, sendSome, sendSome, floodSmall, floodAnything)(pick(w.dice, e, e.remote))
			}
			w.Run(w.upTo(4 * p.working.Delay))
			pick(w.dice, endings...)(e)
			w.rest()
		}
	}
}

func (w *world) dial() {
	for _, p := range w.paths {
		if !w.setup.steadyLinks && w.oneIn(3) {
			impairLink(pick(w.dice, p.client, p.server))
		}
		peer, err := p.client.app.host.Connect(simtest.ServerAddr)
		require.NoError(w.t, err)
		p.client.adopt(peer)
		if w.oneIn(10) {
			p.client.receiverOf(w.IntN(len(w.setup.channels)))
		}
		if w.oneIn(2) {
			pick(w.dice, sendSome, sendSome, sendSome, floodSmall, floodSmall, sendOversize)(p.client)
		}
		if w.oneIn(40) {
			endEarly(p.client)
		}
	}
}

func (w *world) storm() {
	gap := pick(w.dice, 20*time.Millisecond, 100*time.Millisecond, 400*time.Millisecond)
	for range 20 + w.IntN(60) {
		w.Run(w.upTo(gap))
		w.drawAction().take(pick(w.dice, w.endpoints...))
	}
}

// mendPaths has these paths work from now on, as the promises about waiting require.
func (w *world) mendPaths(paths ...*path) {
	for _, p := range paths {
		w.note("%s has its path mended", p.client.name)
		p.mend()
	}
	w.Run(recoveryTime)
	for _, p := range paths {
		p.client.workingSince, p.server.workingSince = w.Now(), w.Now()
	}
}

// rest stops the floods and streams, has everyone read, and waits for each connection to drain or end.
func (w *world) rest() {
	w.note("rest")
	w.restsBegun++
	for _, e := range w.endpoints {
		e.floods = nil
		e.app.setPace(prompt)
		for _, r := range e.receivers {
			e.setStalled(r, false)
		}
	}
	w.drain()
	for _, e := range w.endpoints {
		if e.open() {
			stats := e.peer.Stats()
			r := rest{at: w.Now(), queued: stats.Queued, inFlight: stats.InFlight, held: stats.Held}
			for channel := range e.channels {
				if e.send(draft{Channel: channel, Mode: porous.Reliable, Size: 8}) == nil {
					r.full = append(r.full, channel)
				}
			}
			e.rests = append(e.rests, r)
		}
	}
	w.drain()
}

func (w *world) drain() {
	w.runUntil(func() bool { return !slices.ContainsFunc(w.endpoints, (*endpoint).unsettled) })
}

func (e *endpoint) unsettled() bool {
	if !e.open() {
		return e.known && !e.toldOfEnd
	}
	stats := e.peer.Stats()
	return e.unreadReliable > 0 || e.unnoticed > 0 || stats.Queued > 0 || stats.InFlight > 0 || e.owesLastValue()
}

// owesLastValue is needed because no statistic shows a value that is acked, and waits for its receipt.
func (e *endpoint) owesLastValue() bool {
	for _, m := range e.lastValues {
		if m.mustArriveIfLast(e.sizeLimit()) {
			return true
		}
	}
	return false
}

// runUntil gives up on a world that is stuck, and leaves it to the oracle to say so.
func (w *world) runUntil(done func() bool) {
	start, progressAt, progress := w.Now(), w.Now(), 0
	for w.Now().Sub(progressAt) < patience && w.Now().Sub(start) < longestWait {
		if w.Run(50 * time.Millisecond); done() {
			return
		}
		count := 0
		for _, e := range w.endpoints {
			count += len(e.reads) + len(e.notices)
		}
		if count != progress {
			progressAt, progress = w.Now(), count
		}
	}
	w.note("gave up waiting")
}
