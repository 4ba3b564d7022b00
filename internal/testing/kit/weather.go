package kit

import (
	"bytes"
	"time"

	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
)

// envelopeSize is the start of a datagram that no plugin reads.
const envelopeSize = 5

// windowsTick is the step in which the clock of Windows can move.
const windowsTick = 15600 * time.Microsecond

// Weather holds the network conditions: how the link and the hosts behave during a conversation.
type Weather struct {
	Name string
	Link netsim.LinkConfig
	// longestStep, if set, has the hosts work only in uneven steps, at most this far apart.
	longestStep time.Duration
	// clockStep, if set, is the step in which their clocks move.
	clockStep time.Duration
	// turn, if set, arranges what happens once the connection is open.
	turn func(*Live)
}

// Rough loses, duplicates and reorders datagrams.
var Rough = Weather{
	Name: "a lossy, reordering link",
	Link: netsim.LinkConfig{Loss: 0.1, Duplicate: 0.1, Reorder: 0.2, Jitter: 5 * time.Millisecond},
}

// Both lose a little, so that timers have work to do.
var (
	// UnevenSteps runs timers late, and delivers frames in batches.
	UnevenSteps = Weather{Name: "hosts that step unevenly", Link: netsim.LinkConfig{Loss: 0.03}, longestStep: 100 * time.Millisecond}
	// CoarseClock has most round trips take no time at all.
	CoarseClock = Weather{
		Name: "a clock that moves in steps of 15.6 ms", Link: netsim.LinkConfig{Delay: time.Millisecond, Loss: 0.03}, clockStep: windowsTick,
	}
)

var weathers = []Weather{
	{Name: "a clean link"},
	Rough,
	{Name: "a long, narrow link", Link: netsim.LinkConfig{Delay: 300 * time.Millisecond, Rate: 400_000, Queue: 6000}},
	{Name: "bursts of loss on a LAN", Link: netsim.LinkConfig{Delay: 50 * time.Microsecond}, turn: loseBursts},
	{Name: "stale duplicates", Link: netsim.LinkConfig{Loss: 0.03}, turn: echo},
	{Name: "a blackout", turn: blackOut},
	{Name: "a falling MTU", turn: narrow},
	CoarseClock,
	UnevenSteps,
	// Some steps come before the clock has moved.
	{Name: "uneven steps on a coarse clock", Link: CoarseClock.Link, longestStep: 2 * windowsTick, clockStep: windowsTick},
}

// LiveTrials returns the trials of a plugin in every weather, and under forgery. watch
// wraps it in its kit's monitor.
func LiveTrials[F plugin.Plugin](f F, watch func(*Run, F) F) []Trial {
	stack := func(r *Run) Stack { return Stack{Plugins: []plugin.Plugin{watch(r, f)}} }
	var trials []Trial
	for _, w := range weathers {
		trials = append(trials, w.Trial(stack))
	}
	return append(trials, Trial{Name: "garbled frames", Seeds: 2, Play: func(r *Run) { garble(NewLive(r, stack(r), Weather{})) }})
}

// Trial returns a whole conversation in this weather, from the dial to the close.
func (w Weather) Trial(stack func(*Run) Stack) Trial {
	fair := w.Link == netsim.LinkConfig{} && w.turn == nil
	return Trial{Name: w.Name, Seeds: 2, Play: func(r *Run) {
		l := NewLive(r, stack(r), w)
		l.Open()
		if w.turn != nil {
			w.turn(l)
		}
		l.Talk(messagesEachWay, !fair)
		l.Drain()
		l.RequireModes(fair)
		l.Close()
	}}
}

func loseBursts(l *Live) { l.SetLinks(func(c *netsim.LinkConfig) { c.Loss, c.Burst = 0.1, 2 }) }

// blackOut cuts the reverse path first, so that frames arrive and their acks do not.
func blackOut(l *Live) {
	l.After(time.Second, func() { l.Down.Filter(func(netsim.Datagram) bool { return false }) })
	l.After(1500*time.Millisecond, func() { l.SetLinks(func(c *netsim.LinkConfig) { c.Down = true }) })
	l.After(6*time.Second, func() {
		l.Down.Filter(nil)
		l.SetLinks(func(c *netsim.LinkConfig) { c.Down = false })
	})
}

func narrow(l *Live) {
	l.After(time.Second, func() { l.SetLinks(func(c *netsim.LinkConfig) { c.MTU = 1240 }) })
}

// echo replays some datagrams, up to two seconds later.
func echo(l *Live) {
	for i, link := range []*netsim.Link{l.Up, l.Down} {
		link.Filter(func(d netsim.Datagram) bool {
			if l.run.Chance(0.25) {
				stale := bytes.Clone(d.Data)
				l.After(time.Duration(l.run.Rand.Int64N(int64(2*time.Second))), func() { l.sides[i].Socket.Send(stale, d.To) })
			}
			return true
		})
	}
}

// garble damages frames on their way. Without a seal that may spoil messages or end
// the connection, so only the rules of each call are checked.
func garble(l *Live) {
	r := l.run
	l.Open()
	r.Hostile = true
	for _, link := range []*netsim.Link{l.Up, l.Down} {
		link.Filter(func(d netsim.Datagram) bool {
			if body := d.Data[envelopeSize:]; r.Chance(0.1) {
				copy(body, r.Garble(body))
			}
			return true
		})
	}
	l.Talk(messagesEachWay, true)
	r.Pass(l.Network, 5*time.Second)
	for _, s := range l.sides {
		l.judge(s, s.Err)
	}
}
