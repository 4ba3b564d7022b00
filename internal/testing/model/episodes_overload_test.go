package model

import (
	"slices"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
)

// thinRate is a link's rate in bits a second, while an episode overloads it.
const thinRate = 400e3

// trickleBehindStall streams tiny messages, with keys or without, on a channel that has
// run out of credit. All together are smaller than the one that is stuck, so
// Stats.Queued shows whether that one has started.
func trickleBehindStall(e *endpoint) {
	const ticks, ticksUntilPaced = 20, 5
	d := draft{Channel: e.IntN(len(e.channels)), Mode: porous.Unreliable, Size: 8, Notify: true, Latest: e.oneIn(2)}
	e.remote.app.setPace(paused)
	if !e.stall(d.Channel) {
		return
	}
	e.note("%s trickles %+v behind a stall", e.name, d)
	stuck, first, paced := e.peer.Stats().Queued, len(e.sent), !d.Latest
	for tick := range ticks {
		e.Run(50 * time.Millisecond)
		if d.Latest {
			d.Mode, d.Key = pick(e.dice, porous.Unreliable, porous.Passive), e.drawKey()
		}
		if e.send(d) == nil && tick < ticksUntilPaced {
			paced = false
		}
	}
	if e.peer.Stats().Queued >= stuck {
		for _, m := range e.sent[first:] {
			m.stalledUntil, m.paced = e.Now(), paced
		}
	}
}

// outrunLink streams two or three times what the link carries.
func outrunLink(e *endpoint) {
	const ticks, bytesPerTick = 75, 2500
	e.thinLink()
	size := min(e.sizeLimit(), pick(e.dice, 1000, bytesPerTick))
	drafts := make([]draft, (bytesPerTick+size-1)/size)
	channel, keyed := e.IntN(len(e.channels)), e.oneIn(3)
	for key := range drafts {
		drafts[key] = draft{Channel: channel, Mode: porous.Unreliable, Size: size, Notify: true, Latest: keyed, Key: uint64(key)}
	}
	from, first, firstRead := e.Now(), len(e.sent), len(e.remote.reads)
	e.startStream(ticks, drafts...)
	e.Run(ticks * tickTime)
	e.drain()
	shed := len(e.sent[first:]) - len(e.remote.reads[firstRead:])
	e.seen.add(featureShedStream, !keyed && shed > ticks/4 && !e.disturbedIn(span{from, e.Now()}))
	e.path.mend()
}

// burstUnreliable sends a burst or a flood that has to wait, for the link or for credit,
// longer than a stream's messages would.
func burstUnreliable(e *endpoint) {
	d := draft{Channel: e.IntN(len(e.channels)), Mode: porous.Unreliable, Size: pick(e.dice, 100, 200), Notify: true}
	e.thinLink()
	if e.oneIn(2) {
		e.remote.app.setPace(paused)
		e.stall(d.Channel)
	}
	from, first := e.Now(), len(e.sent)
	e.startFlood(d, 250)
	if e.oneIn(2) {
		e.note("%s stops at what it could send at once", e.name)
		e.floods = nil
	}
	e.Run(2 * longestStreamWait)
	waiting := e.peer.Stats().Queued > 0
	e.remote.app.setPace(prompt)
	e.drain()
	if e.open() {
		b := burst{span{from, e.Now()}, slices.Clone(e.sent[first:])}
		e.bursts = append(e.bursts, b)
		e.seen.add(featureWaitingBurst, waiting && len(b.messages) >= manyMessages && !e.disturbedIn(b.span))
	}
	e.path.mend()
}

// outnumberSendBuffer offers more keys than a small send buffer holds, in the same order in
// each tick, until each has been taken or the link has carried them all many times over.
func outnumberSendBuffer(e *endpoint) {
	const size, manyTimes = 200, 10
	if e.app.limits.SendBuffer > 8000 {
		return
	}
	d := draft{Channel: e.IntN(len(e.channels)), Mode: porous.Unreliable, Size: size, Latest: true}
	turns, firstRead := make([]int, 5+e.app.limits.SendBuffer/size), len(e.remote.reads)
	e.note("%s offers %d keys like %+v", e.name, len(turns), d)
	e.runUntil(func() bool {
		for key := range turns {
			d.Key = uint64(key)
			if e.send(d) != nil {
				turns[key]++
			}
		}
		return !slices.Contains(turns, 0) || len(e.remote.reads)-firstRead > manyTimes*len(turns)
	})
	if e.open() {
		e.keyTurns = turns
		e.seen.add(featureRefusedKey, slices.Max(turns) > slices.Min(turns))
	}
}

// thinLink has the link slow, and lose nothing.
func (e *endpoint) thinLink() {
	e.note("%s sends at %v bit/s, without loss", e.name, thinRate)
	e.changeLink(func(c *netsim.LinkConfig) { c.Rate, c.Queue, c.Loss = thinRate, 0, 0 })
}
