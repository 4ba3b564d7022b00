package model

import (
	"context"
	"maps"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
)

// endpoint works one end of a connection, and writes its history.
type endpoint struct {
	*world
	*side
	app    *app
	remote *endpoint
	path   *path
	link   *netsim.Link
	// peer is nil until the application has it.
	peer *porous.Peer

	// receivers has the channels that are read on their own.
	receivers []*receiver

	floods []*flood
	used   map[content]bool
	// lastValues has the newest message of each key, until the other side has read it.
	lastValues map[channelKey]*message
	// These count what has yet to come: reads at the other side, and notices.
	unreadReliable, unnoticed int
	attendedAt                mono.Time
	mtu                       int
}

func (w *world) addEndpoint(name string, a *app, channels []channelTerms) *endpoint {
	e := &endpoint{world: w, app: a, used: map[content]bool{}, lastValues: map[channelKey]*message{}, attendedAt: w.Now(), side: &side{
		name: name, channels: channels, maxMessage: a.limits.MaxMessage, timeout: a.limits.Timeout,
		clockStep: a.limits.Clock, workingSince: w.Now(),
	}}
	a.ends, w.endpoints = append(a.ends, e), append(w.endpoints, e)
	return e
}

func (e *endpoint) adopt(peer *porous.Peer) {
	e.peer, e.known = peer, true
	e.watch()
}

// usable reports whether the application has a peer that it may send on.
func (e *endpoint) usable() bool { return e.known && e.closedAt == 0 && e.peer.Err() == nil }

// open reports whether both ends are connected, and neither has begun to close.
func (e *endpoint) open() bool {
	return e.usable() && e.remote.usable() && e.openedAt != 0 && e.remote.openedAt != 0
}

// watch records what can be seen without reading.
func (e *endpoint) watch() {
	if !e.known || e.endedAt != 0 {
		return
	}
	e.err = e.peer.Err()
	if e.err != nil {
		e.endedAt = e.Now()
		e.note("%s ends: %v", e.name, e.err)
		return
	}
	if e.openedAt == 0 && e.peer.State() != porous.Connecting {
		e.openedAt = e.Now()
	}
	stats := e.peer.Stats()
	if stats.InFlight > 0 {
		e.busyAt = e.Now()
	}
	e.seen.add(featureFallingMTU, stats.MTU < e.mtu)
	e.mtu = stats.MTU
	e.path.watchMove()
}

// onMessage takes a message from this Receiver, or else from Receive or Step.
func (e *endpoint) onMessage(m porous.Message, from *receiver) {
	e.requireSource(m.Channel, from)
	r := read{content: content{m.Channel, m.Mode, string(m.Data)}, at: e.Now(), arrived: m.Arrived, byReceiver: from != nil}
	e.reads = append(e.reads, r)
	if m.Mode == porous.Passive {
		maps.DeleteFunc(e.remote.lastValues, func(_ channelKey, last *message) bool { return last.content == r.content })
	}
	if m.Mode == porous.Reliable {
		e.remote.unreadReliable--
	}
	if e.toldOfEnd {
		e.afterEnd++
	}
	e.onAttention()
}

func (e *endpoint) onNotice(n porous.Notice, from *receiver) {
	e.requireSource(n.Channel, from)
	e.notices = append(e.notices, notice{n, e.Now()})
	e.unnoticed--
	if e.toldOfEnd {
		e.afterEnd++
	}
}

func (e *endpoint) onEnd(err error) {
	e.watch()
	require.Equal(e.t, e.err, err, "%s was told another error than Peer.Err", e.name)
	e.readReceiversToEnd()
	e.toldOfEnd = true
}

// updateLag follows a change in how the application reads.
func (e *endpoint) updateLag() {
	lags := e.app.pace != prompt || e.hasStalledReceiver()
	lagged := len(e.lags) > 0 && e.lags[len(e.lags)-1].to == 0
	switch {
	case lags && !lagged:
		e.laggedAt = earliest(e.laggedAt, e.Now())
		e.lags = append(e.lags, span{from: e.Now()})
	case lagged && !lags:
		e.lags[len(e.lags)-1].to = e.Now()
	}
}

// onAttention notes that the application has read a message, or found none.
func (e *endpoint) onAttention() {
	if e.hasStalledReceiver() && e.endedAt == 0 {
		return
	}
	if e.Now().Sub(e.attendedAt) > time.Second {
		e.neglects = append(e.neglects, span{e.attendedAt, e.Now()})
	}
	e.attendedAt = e.Now()
}

func (e *endpoint) close() {
	if e.usable() {
		e.note("%s closes", e.name)
		e.closedAt = e.Now()
		require.NoError(e.t, e.peer.Close(context.Background(), "done"))
		e.watch()
	}
}

func (e *endpoint) abort() {
	if e.known && e.peer.Err() == nil {
		e.note("%s aborts", e.name)
		e.abortedAt = e.Now()
		e.peer.Abort("enough")
		e.watch()
	}
}
