package model

import (
	"math"
	"slices"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
)

// An episode provokes one kind of waiting, on an open connection that is at rest.
var episodes = []func(*endpoint){
	besiegeLargeMessage, besiegeNotice, expireBehindStall, outrunReader,
	trickleBehindStall, outrunLink, burstUnreliable, outnumberSendBuffer, bypassStalledReceiver,
}

// siegeTime is the least that a flood lasts before its victim counts as starved.
const siegeTime = 10 * time.Second

// besiegeLargeMessage sends the largest message, while every other channel that may
// not starve it is flooded.
func besiegeLargeMessage(e *endpoint) {
	channel, size := e.IntN(len(e.channels)), e.sizeLimit()
	own, weights := e.setup.channels[channel], 0
	for i, c := range e.setup.channels {
		if i != channel && (own.HighPriority || !c.HighPriority) {
			mode := pick(e.dice, porous.Reliable, porous.Reliable, porous.Passive, porous.Unreliable)
			e.startFlood(draft{Channel: i, Mode: mode, Size: min(size, pick(e.dice, 300, 1000, 3000))}, math.MaxInt)
			weights += c.Weight
		}
	}
	if weights == 0 {
		return
	}
	if e.oneIn(2) {
		e.remote.app.setPace(pace{Budget: 4, Interval: 20 * time.Millisecond})
	}
	e.Run(e.upTo(200 * time.Millisecond))
	m := e.send(draft{Channel: channel, Mode: porous.Reliable, Size: size, Notify: true})
	if m == nil {
		return
	}
	e.note("%s sends %v into the flood", e.name, m)
	// The flood may pass it by far more than its fair share, and than the buffers hold.
	allowance := 4 * ((size+4096)*(1+weights/own.Weight) + e.remote.app.limits.ReceiveBuffer + e.app.limits.ReceiveBuffer)
	next, arrived := len(e.remote.reads), false
	e.runUntil(func() bool {
		for ; next < len(e.remote.reads); next++ {
			allowance -= len(e.remote.reads[next].data)
			arrived = arrived || e.remote.reads[next].content == m.content
		}
		return arrived || allowance < 0 && e.Now().Sub(m.sentAt) > siegeTime
	})
	e.lift(siege{message: m})
	e.seen.add(featureSiege, true)
}

// besiegeNotice awaits a notice in a loop that never gets to the end of its messages.
func besiegeNotice(e *endpoint) {
	e.app.setPace(pace{Budget: pick(e.dice, 1, 2), Interval: 100 * time.Millisecond})
	e.remote.startFlood(draft{Channel: e.IntN(len(e.channels)), Mode: porous.Reliable, Size: 16}, math.MaxInt)
	e.Run(time.Second)
	backlog, before := e.peer.Stats().Held > 0, len(e.notices)
	m := e.send(draft{Channel: e.IntN(len(e.channels)), Mode: porous.Reliable, Size: 16, Notify: true})
	if m == nil {
		return
	}
	e.note("%s awaits the notice of %v", e.name, m)
	e.RunUntil(siegeTime, func() bool { return len(e.notices) > before })
	e.lift(siege{message: m, awaitNotice: true})
	e.seen.add(featureNoticeBehindBacklog, backlog && e.app.limits.Steps)
}

// lift lets a moment pass, so that what the end of the flood sets free counts as late.
func (e *endpoint) lift(s siege) {
	s.liftedAt = e.Now()
	e.sieges = append(e.sieges, s)
	e.Run(time.Microsecond)
}

// expireBehindStall queues messages with a TTL on a channel that has run out of credit.
func expireBehindStall(e *endpoint) {
	const longestTTL = 500 * time.Millisecond
	channel := e.IntN(len(e.channels))
	e.remote.app.setPace(paused)
	if !e.stall(channel) {
		return
	}
	x := expiry{queuedBefore: e.peer.Stats().Queued}
	for range 40 {
		m := e.send(draft{
			Channel: channel, Mode: pick(e.dice, porous.Unreliable, porous.Passive),
			Size: 8 + e.IntN(min(2000, e.sizeLimit()-8)), TTL: e.upTo(longestTTL), Notify: true,
		})
		x.messages = append(x.messages, m)
	}
	x.messages = slices.DeleteFunc(x.messages, func(m *message) bool { return m == nil })
	if len(x.messages) == 0 {
		return
	}
	e.note("%s has queued %d messages with a TTL on the stalled channel %d", e.name, len(x.messages), channel)
	e.Run(longestTTL + expirySlack + e.clockStep)
	x.queuedAfter = e.peer.Stats().Queued
	x.full = e.send(draft{Channel: channel, Mode: porous.Reliable, Size: 8}) == nil
	e.expiries = append(e.expiries, x)
	e.seen.add(featureExpiryInQueue, x.queuedAfter == x.queuedBefore)
}

// outrunReader floods a reader that has paused with messages that it may drop, while
// its word that it has no room gets lost.
func outrunReader(e *endpoint) {
	if e.setup.steadyLinks {
		return
	}
	e.remote.app.setPace(paused)
	e.remote.changeLink(func(c *netsim.LinkConfig) { c.Loss = 0.4 })
	if e.oneIn(3) {
		impairLink(e)
	}
	for range 1 + e.IntN(3) {
		size := min(e.sizeLimit(), pick(e.dice, 100, 1000, 4000, e.sizeLimit()))
		e.startFlood(draft{
			Channel: e.IntN(len(e.channels)), Mode: pick(e.dice, porous.Passive, porous.Unreliable), Size: size, Notify: true,
		}, min(300, 2*e.remote.app.limits.ReceiveBuffer/size))
	}
	e.Run(2 * time.Second)
	e.seen.add(featureOutrunReader, e.open() && e.remote.peer.Stats().Held > e.remote.app.limits.ReceiveBuffer/2)
	e.mendPaths(e.path)
}

// bypassStalledReceiver floods a channel whose Receiver is not read. Another channel must then
// carry more than the rest of the receive buffer holds.
func bypassStalledReceiver(e *endpoint) {
	buffer := e.remote.app.limits.ReceiveBuffer
	size := min(e.sizeLimit(), buffer/pick(e.dice, 12, 30))
	if len(e.channels) < 2 || buffer/size > 60 { // more messages would only take longer
		return
	}
	channels := e.Perm(len(e.channels))
	stalled := e.remote.receiverOf(channels[0])
	e.Run(recoveryTime) // for a ping to tell the sender that there are backlogs
	e.remote.setStalled(stalled, true)
	mode := pick(e.dice, porous.Reliable, porous.Reliable, porous.Passive, porous.Unreliable)
	e.startFlood(draft{Channel: stalled.channel, Mode: mode, Size: size}, buffer/size)
	e.RunUntil(siegeTime, func() bool { return e.peer.Stats().InFlight == 0 && e.remote.peer.Stats().Held > buffer/8 })
	e.Run(e.upTo(4 * e.path.working.Delay))

	first, firstRead, count := len(e.sent), len(e.remote.reads), buffer/size
	e.startFlood(draft{Channel: channels[1], Mode: porous.Reliable, Size: size}, count)
	e.runUntil(func() bool { return len(e.remote.reads)-firstRead == count })
	if !e.open() {
		return
	}
	messages := slices.DeleteFunc(slices.Clone(e.sent[first:]), func(m *message) bool { return m.channel == stalled.channel })
	e.bypasses = append(e.bypasses, bypass{messages: messages, resumedAt: e.Now()})
	e.seen.add(featureBypass, e.peer.ChannelStats(stalled.channel).Unsent > 0)
	e.Run(time.Microsecond) // so that what the Receiver sets free counts as late
}

// stall sends reliable messages one by one, and reports whether one has failed to start.
func (e *endpoint) stall(channel int) bool {
	for range 100 {
		e.send(draft{Channel: channel, Mode: porous.Reliable, Size: min(e.sizeLimit(), 8000)})
		if !e.RunUntil(2*time.Second, func() bool { return e.peer.Stats().Queued == 0 }) {
			return true
		}
	}
	return false
}
