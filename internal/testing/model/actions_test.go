package model

import (
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
)

// An action is one step of a storm, taken at a random endpoint.
type action struct {
	weight int
	// What it makes worse, so that a setup can spare that.
	harmsLink, harmsReader bool
	take                   func(*endpoint)
}

var actions = []action{
	{weight: 60, take: sendSome},
	{weight: 16, take: broadcastSome},
	{weight: 10, take: floodAnything},
	{weight: 8, take: floodSmall},
	{weight: 3, take: streamSnapshots},
	{weight: 3, take: streamKeys},
	{weight: 6, take: cancelSome},
	{weight: 2, take: sendOversize},
	{weight: 1, take: endEarly},
	{weight: 3, take: func(e *endpoint) { e.receiverOf(e.IntN(len(e.channels))) }},
	{weight: 2, harmsReader: true, take: stallReceiverAWhile},
	{weight: 8, harmsReader: true, take: readSlowly},
	{weight: 6, harmsReader: true, take: func(e *endpoint) { e.app.setPace(paused) }},
	{weight: 8, take: func(e *endpoint) { e.app.setPace(prompt) }},
	{weight: 12, harmsLink: true, take: impairLink},
	{weight: 6, harmsLink: true, take: blackOut},
	{weight: 4, harmsLink: true, take: lowerMTU},
	{weight: 3, harmsLink: true, take: changeAddress},
	{weight: 4, take: func(e *endpoint) { e.note("%s has its path mended", e.name); e.path.mend() }},
}

func (w *world) drawAction() action {
	var choices []action
	for _, a := range actions {
		if spared := a.harmsLink && w.setup.steadyLinks || a.harmsReader && w.setup.promptReaders; !spared {
			for range a.weight {
				choices = append(choices, a)
			}
		}
	}
	return pick(w.dice, choices...)
}

func sendSome(e *endpoint) {
	for range 1 + e.IntN(8) {
		e.send(e.drawDraft())
	}
}

func broadcastSome(e *endpoint) {
	for range 1 + e.IntN(4) {
		e.path.server.app.broadcast(e.drawDraft())
	}
}

func floodAnything(e *endpoint) {
	d := e.drawDraft()
	e.startFlood(d, 3+min(e.IntN(150), 100_000/(1+d.Size)))
}

// floodSmall sends what may be bundled.
func floodSmall(e *endpoint) {
	d := e.drawDraft()
	d = draft{Channel: d.Channel, Mode: porous.Reliable, Prefix: d.Prefix, MaxUnsent: d.MaxUnsent, Size: min(e.sizeLimit(), pick(e.dice, 0, 4, 20, 100, 254, 255))}
	e.startFlood(d, 30+e.IntN(300))
}

// streamSnapshots sends messages of up to several frames, which may get parity.
func streamSnapshots(e *endpoint) {
	d := e.drawDraft()
	d.Size = min(e.sizeLimit(), pick(e.dice, 1000, 3000, 8000))
	e.startStream(10+e.IntN(50), d)
}

// streamKeys sends the state of several objects, each with its own key.
func streamKeys(e *endpoint) {
	channel, drafts := e.IntN(len(e.channels)), make([]draft, 2+e.IntN(4))
	for key := range drafts {
		drafts[key] = draft{
			Channel: channel, Mode: pick(e.dice, porous.Unreliable, porous.Passive),
			Size: min(e.sizeLimit(), pick(e.dice, 50, 500, 2500)), Notify: true, Latest: true, Key: uint64(key),
		}
	}
	e.startStream(5+e.IntN(30), drafts...)
}

// cancelSome sends a large message, and soon cancels some of the latest.
func cancelSome(e *endpoint) {
	d := e.drawDraft()
	d.Size, d.Notify = e.sizeLimit(), true
	e.send(d)
	restsBefore := e.restsBegun
	e.After(e.upTo(pick(e.dice, time.Millisecond, 100*time.Millisecond)), func() {
		for _, m := range e.sent[max(0, len(e.sent)-8):] {
			if e.restsBegun == restsBefore && !e.oneIn(4) {
				e.cancel(m)
			}
		}
	})
}

// sendOversize goes just over the limit, which a side that is connecting does not know yet.
func sendOversize(e *endpoint) {
	d := e.drawDraft()
	d.Size = e.sizeLimit() + 1 + e.IntN(6)
	e.note("%s tries %+v", e.name, d)
	e.send(d)
}

// endEarly closes or aborts one end, or both.
func endEarly(e *endpoint) {
	for _, end := range []*endpoint{e, e.remote}[:1+e.IntN(2)] {
		pick(e.dice, end.close, end.close, end.abort)()
	}
}

func readSlowly(e *endpoint) {
	e.app.setPace(pace{Budget: pick(e.dice, 1, 3, 20), Interval: time.Duration(pick(e.dice, 5, 30, 300)) * time.Millisecond})
}

func stallReceiverAWhile(e *endpoint) {
	if r := e.receiverOf(e.IntN(len(e.channels))); r != nil {
		e.setStalled(r, true)
		restsBefore := e.restsBegun
		e.After(e.upTo(3*time.Second), func() {
			if e.restsBegun == restsBefore {
				e.setStalled(r, false)
			}
		})
	}
}

func impairLink(e *endpoint) {
	e.changeLink(func(c *netsim.LinkConfig) {
		c.Loss, c.Burst = pick(e.dice, 0, 0.03, 0.1, 0.3), pick(e.dice, 0., 3)
		c.Reorder, c.Duplicate = pick(e.dice, 0, 0.2), pick(e.dice, 0, 0.2)
		c.Jitter = pick(e.dice, 0, 20*time.Millisecond)
		e.note("%s sends with loss %v, burst %v, reorder %v, duplicate %v, jitter %v", e.name, c.Loss, c.Burst, c.Reorder, c.Duplicate, c.Jitter)
	})
}

// blackOut stops one direction or both.
func blackOut(e *endpoint) {
	length := e.upTo(pick(e.dice, 200*time.Millisecond, 2*time.Second, 8*time.Second))
	for _, end := range []*endpoint{e, e.remote}[:1+e.IntN(2)] {
		e.note("%s is cut off for %v", end.name, length)
		end.changeLink(func(c *netsim.LinkConfig) { c.Down = true })
		e.After(length, func() { end.changeLink(func(c *netsim.LinkConfig) { c.Down = false }) })
	}
}

func lowerMTU(e *endpoint) {
	e.changeLink(func(c *netsim.LinkConfig) {
		c.MTU = pick(e.dice, 1228, 1300, 1400)
		e.note("%s sends with an MTU of %d", e.name, c.MTU)
	})
}

func changeAddress(e *endpoint) {
	if e.openedAt != 0 && e.remote.openedAt != 0 {
		e.note("%s changes its address", e.path.client.name)
		e.path.rebind()
	}
}
