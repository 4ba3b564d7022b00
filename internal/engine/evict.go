package engine

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/pkg/mono"
)

// A client that has crashed dials again from a new port, so nothing resets its old connection, which
// may hold the last place. A full host therefore pings the silent peers at a dialer's IP address,
// and gives the dialer the place of one that does not answer. The dial shows that the path from
// that address works.
const (
	// A peer is pinged once it has been silent for this long.
	suspectAfter = 250 * time.Millisecond
	// It is given up when the ping and its repeats have had no answer for this long, and for this many RTO periods.
	evictAfter, evictAfterRTOs = time.Second, 4
	// A search visits every connection, so a flood of requests must not cause one each.
	searchInterval, searchIntervalPerConn = 100 * time.Millisecond, time.Microsecond
)

// eviction is the result of the last search for a peer that has crashed.
type eviction struct {
	nextSearch mono.Time
	candidate  uint32
}

// crashedPeerAt returns a connection from this address that has stopped answering, or nil.
func (e *Endpoint) crashedPeerAt(now mono.Time, addr netip.Addr) *Conn {
	if now >= e.eviction.nextSearch {
		e.eviction.nextSearch = now.Add(max(searchInterval, time.Duration(len(e.byID))*searchIntervalPerConn))
		for _, c := range e.suspectsAt(now, addr) {
			if c.isUnresponsive(now) {
				e.eviction.candidate = c.id
			} else if c.pinger.UnconfirmedSince() <= c.heardAt {
				c.Ping(now)
			}
		}
	}
	if c := e.byID[e.eviction.candidate]; c != nil && c.link.Remote.Addr() == addr && c.isUnresponsive(now) {
		return c
	}
	return nil
}

// suspectsAt returns the silent peers that have dialed us from this address, in an order that a seed reproduces.
func (e *Endpoint) suspectsAt(now mono.Time, addr netip.Addr) (suspects []*Conn) {
	for _, c := range e.byID {
		if c.link.Remote.Addr() == addr && c.isOpen() && !c.dialed && now.Sub(c.heardAt) >= suspectAfter {
			suspects = append(suspects, c)
		}
	}
	slices.SortFunc(suspects, func(a, b *Conn) int { return cmp.Compare(a.id, b.id) })
	return suspects
}

func (c *Conn) isUnresponsive(now mono.Time) bool {
	since := c.pinger.UnconfirmedSince()
	return c.isOpen() && since > c.heardAt && now.Sub(since) >= max(evictAfter, evictAfterRTOs*c.rtt.Timeout())
}

func (c *Conn) evict(now mono.Time) {
	err := fmt.Errorf("connection %w: the host is full, and has given the place of a peer that did not answer to a dial from the same address", fault.ErrTimeout)
	c.Abort(now, err.Error(), err)
	c.dispatchEvents()
}
