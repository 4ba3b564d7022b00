package model

import (
	"context"
	"math"
	"time"

	"github.com/pkg/errors"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
)

// pace is how an application reads: up to Budget events, once in each Interval.
type pace struct {
	Budget   int
	Interval time.Duration
}

var (
	prompt = pace{Budget: math.MaxInt}
	paused = pace{}
)

// app is the application on one host.
type app struct {
	*world
	name   string
	host   *porous.Host
	limits hostSetup
	ends   []*endpoint
	pace   pace
	tick   *netsim.Timer
}

func (w *world) addApp(name string, end *simtest.End, limits hostSetup) *app {
	a := &app{world: w, name: name, host: end.Host, limits: limits, pace: prompt}
	a.tick = w.NewTimer(a.onTick)
	end.Deaf, end.OnActivity = true, a.onActivity
	w.apps = append(w.apps, a)
	return a
}

func (a *app) setPace(p pace) {
	if p == a.pace {
		return
	}
	if p == prompt {
		a.note("%s reads at once", a.name)
	} else {
		a.note("%s reads %+v", a.name, p)
	}
	a.pace = p
	for _, e := range a.ends {
		e.updateLag()
	}
	a.tick.Reset(a.Now())
}

func (a *app) onTick() {
	a.read()
	if a.pace.Interval > 0 {
		a.tick.Reset(a.Now().Add(a.pace.Interval))
	}
}

func (a *app) onActivity() {
	if a.pace == prompt {
		a.read()
	}
	for _, e := range a.ends {
		e.watch()
		e.pumpFloods()
	}
}

func (a *app) read() {
	if a.pace == paused {
		return
	}
	for _, e := range a.ends {
		e.readReceivers(a.pace.Budget)
	}
	if a.limits.Steps {
		a.step()
		return
	}
	for peer, err := a.host.Accept(context.Background()); err == nil; peer, err = a.host.Accept(context.Background()) {
		a.endpointOf(peer)
	}
	for _, e := range a.ends {
		a.receive(e)
	}
}

func (a *app) step() {
	left := a.pace.Budget
	for event := range a.host.Step() {
		switch e := a.endpointOf(event.Peer); event.Kind {
		case porous.EventMessage:
			e.onMessage(event.Message, nil)
		case porous.EventAcked, porous.EventLost:
			require.Equal(a.t, event.Kind == porous.EventAcked, event.Notice.Acked)
			e.onNotice(event.Notice, nil)
		case porous.EventDisconnected:
			require.False(a.t, e.toldOfEnd, "%s got a second EventDisconnected", e.name)
			e.onEnd(event.Err)
		}
		if left--; left == 0 {
			a.seen.add(featureStepBudget, true)
			return
		}
	}
	for _, e := range a.ends {
		e.onAttention()
	}
}

func (a *app) receive(e *endpoint) {
	if e.peer == nil {
		e.onAttention()
		return
	}
	for n, err := e.peer.Notice(context.Background()); err == nil; n, err = e.peer.Notice(context.Background()) {
		e.onNotice(n, nil)
	}
	for range a.pace.Budget {
		m, err := e.peer.Receive(context.Background())
		if err != nil {
			if e.onAttention(); !errors.Is(err, porous.ErrWouldBlock) && !e.toldOfEnd {
				e.onEnd(err)
			}
			return
		}
		e.onMessage(m, nil)
	}
	a.seen.add(featureReceiveBudget, true)
}

// endpointOf knows a peer that is new to the server by its token.
func (a *app) endpointOf(peer *porous.Peer) *endpoint {
	for _, e := range a.ends {
		if e.peer == peer {
			return e
		}
	}
	token, _ := peer.Credentials()
	e := a.ends[token[0]-1]
	require.Nil(a.t, e.peer, "one dial made two connections: %s", e.name)
	e.adopt(peer)
	return e
}
