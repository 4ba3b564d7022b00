package model

import (
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
)

// An ending ends an open connection that has messages on their way in both directions.
var endings = []func(*endpoint){
	(*endpoint).close,
	(*endpoint).abort,
	closeBoth,
	closeBoth,
	closeOnSlowReader,
	closeOnSlowReader,
	closeOnPausedReader,
	closeAndAbort,
	endAmidLoss,
	endAmidLoss,
	narrowPath,
}

// closeBoth has the second close come at once, or as the first one's frame is on its way.
func closeBoth(e *endpoint) {
	if e.oneIn(2) {
		readSlowly(pick(e.dice, e, e.remote))
	}
	e.close()
	if e.oneIn(2) {
		e.Run(e.upTo(6 * e.path.working.Delay))
	}
	e.remote.close()
}

// closeOnSlowReader closes on a reader that takes a message just often enough, and
// either answers it or has closed too.
func closeOnSlowReader(e *endpoint) {
	e.remote.app.setPace(paused)
	e.fillBuffers()
	// Further back in a flood come bundles, which free no credit until their last message is read.
	e.remote.app.setPace(pace{Budget: pick(e.dice, 1, 60), Interval: time.Hour})
	e.Run(time.Second)
	e.close()
	if e.oneIn(3) {
		e.remote.close()
	}
	interval := flushTimeout(e.side) - readMargin
	e.remote.app.setPace(pace{Budget: 1, Interval: interval})
	for range 5 {
		e.Run(interval)
		e.remote.send(e.remote.drawDraft())
	}
	e.seen.add(featureLongFlush, e.endedAt == 0)
}

func closeOnPausedReader(e *endpoint) {
	e.remote.app.setPace(paused)
	e.fillBuffers()
	e.close()
	e.runUntil(func() bool { return e.endedAt != 0 })
	e.seen.add(featureStalledFlush, e.unreadReliable > 0 && e.endedAt.Sub(e.closedAt) >= e.timeout)
}

func closeAndAbort(e *endpoint) {
	e.close()
	e.Run(e.upTo(6 * e.path.working.Delay))
	pick(e.dice, e, e.remote).abort()
}

// endAmidLoss ends a connection while messages wait behind gaps.
func endAmidLoss(e *endpoint) {
	if e.setup.steadyLinks {
		e.close()
		return
	}
	e.changeLink(func(c *netsim.LinkConfig) { c.Loss = 0.3 })
	for range 3 + e.IntN(20) {
		e.send(draft{Channel: 0, Mode: pick(e.dice, porous.Reliable, porous.Reliable, porous.Passive), Size: 100, Notify: true})
		e.Run(e.upTo(e.path.working.Delay))
	}
	endEarly(pick(e.dice, e, e.remote, e.remote))
	e.Run(e.upTo(2 * time.Second))
	e.mendPaths(e.path)
}

const narrowMTU = 228

// narrowPath leaves the path too narrow for the frames of the largest message.
func narrowPath(e *endpoint) {
	if !e.setup.steadyLinks {
		e.note("%s sends on a path that is too narrow", e.name)
		e.narrowedAt = e.Now()
		e.changeLink(func(c *netsim.LinkConfig) { c.MTU = narrowMTU })
		e.send(draft{Channel: 0, Mode: porous.Reliable, Size: e.sizeLimit()})
		e.runUntil(func() bool { return e.endedAt != 0 || !e.unsettled() })
		e.seen.add(featureNarrowPath, blamesPath(e.side))
	}
	e.close()
}

// fillBuffers sends more than a small receive buffer holds.
func (e *endpoint) fillBuffers() {
	size := min(e.sizeLimit(), pick(e.dice, 100, 100, 500, 3000))
	e.startFlood(draft{Channel: e.IntN(len(e.channels)), Mode: porous.Reliable, Size: size}, min(200_000, 2*e.remote.app.limits.ReceiveBuffer)/size)
	e.Run(time.Second)
}
