// Package netsim is a datagram network in virtual time. It knows nothing of the
// protocol that it carries.
//
// Make a [Network], join addresses with [Network.NewLink] and [Network.Route],
// open sockets with [Network.Listen], and move time on with [Network.Run]. One
// seed always gives the same run.
//
// A network and all that belongs to it are for one goroutine. Callbacks run
// inside Run; they may send, set timers and change links, but not call Run.
package netsim

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// Network is a clock, and the sockets and links that run on it.
type Network struct {
	now        mono.Time
	eventQueue eventQueue
	// Links and callers draw their seeds from separate sources, so that adding
	// a host does not change which datagrams a link loses.
	linkSeeds, callerSeeds *rand.ChaCha8

	routes  map[route][]*Link
	sockets map[netip.AddrPort]*Socket
	// topology counts the changes to routes and sockets, so that cached paths can be invalidated.
	topology uint64
	lastPort uint16
	spare    []*packet
}

// New returns an empty network whose every random choice follows from seed.
func New(seed uint64) *Network {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	root := rand.NewChaCha8(key)
	return &Network{
		now:         mono.Start,
		topology:    1,
		linkSeeds:   fork(root),
		callerSeeds: fork(root),
		routes:      map[route][]*Link{},
		sockets:     map[netip.AddrPort]*Socket{},
	}
}

func fork(parent *rand.ChaCha8) *rand.ChaCha8 {
	var key [32]byte
	for i := 0; i < len(key); i += 8 {
		binary.LittleEndian.PutUint64(key[i:], parent.Uint64())
	}
	return rand.NewChaCha8(key)
}

// NewRand returns a stream of random numbers that follows from the network's
// seed and is independent of every other.
func (n *Network) NewRand() *rand.ChaCha8 { return fork(n.callerSeeds) }

// Now returns the virtual time, which starts at [mono.Start].
func (n *Network) Now() mono.Time { return n.now }

// Next returns the time of the next event, or zero if there is none. It lets a caller run the
// network in step with a real clock.
func (n *Network) Next() mono.Time {
	if len(n.eventQueue.entries) == 0 {
		return 0
	}
	return n.eventQueue.entries[0].at
}

// Run moves time on by d, running each event as it falls due, including those
// due at the very end. Run(0) runs what is due now.
func (n *Network) Run(d time.Duration) {
	end := n.now.Add(max(d, 0))
	for n.Next().Due(end) {
		n.step()
	}
	n.now = end
}

// RunUntil runs until done reports true, and for no longer than limit. It asks
// at the start and after each event, and returns the last answer.
func (n *Network) RunUntil(limit time.Duration, done func() bool) bool {
	end := n.now.Add(max(limit, 0))
	for !done() {
		if !n.Next().Due(end) {
			n.now = end
			return done()
		}
		n.step()
	}
	return true
}

func (n *Network) step() {
	next := n.eventQueue.entries[0]
	n.now = next.at
	n.eventQueue.remove(next.timer)
	next.timer.fire()
}

// After calls fn once, d from now.
func (n *Network) After(d time.Duration, fn func()) {
	n.NewTimer(fn).Reset(n.now.Add(max(d, 0)))
}
