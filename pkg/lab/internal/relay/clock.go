package relay

import (
	"sync"
	"time"

	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
)

// Clock runs a simulated network in real time, and lets any goroutine use it.
type Clock struct {
	watch  udp.Stopwatch
	origin mono.Time

	mu      sync.Mutex
	network *netsim.Network
	timer   *time.Timer
	armed   mono.Time
	stopped bool
}

// NewClock starts running the network. From now on, use it only inside Do.
func NewClock(network *netsim.Network) *Clock {
	c := &Clock{watch: udp.StartStopwatch(), origin: network.Now(), network: network}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.timer = time.AfterFunc(0, func() { c.Do(func() { c.armed = 0 }) })
	return c
}

// Elapsed returns the time since the clock started.
func (c *Clock) Elapsed() time.Duration { return c.watch.Elapsed() }

// Do brings the network up to the present and calls fn, which may use it.
func (c *Clock) Do(fn func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.stopped {
		c.network.Run(c.origin.Add(c.Elapsed()).Sub(c.network.Now()))
	}
	fn()
	if next := c.network.Next(); next != 0 && next != c.armed && !c.stopped {
		c.armed = next
		c.timer.Reset(next.Sub(c.origin) - c.Elapsed())
	}
}

// Stop freezes the network. No event runs after it returns.
func (c *Clock) Stop() {
	c.Do(func() {
		c.stopped = true
		c.timer.Stop()
	})
}
