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

// maxDialers bounds the addresses that wait for the next search.
const maxDialers = 4096

// eviction is the state of the search for peers that have crashed.
type eviction struct {
	nextSearch mono.Time
	// dialers has the addresses that have found the host full since the last search.
	dialers map[netip.Addr]bool
	// unresponsive has the ID of a connection for each address at which that search found one.
	unresponsive map[netip.Addr]uint32
}

// crashedPeerAt returns a connection from a dialer's address that has stopped answering, or nil.
func (e *Endpoint) crashedPeerAt(now mono.Time, addr netip.Addr) *Conn {
	v := &e.eviction
	if v.dialers == nil {
		v.dialers = map[netip.Addr]bool{}
		v.unresponsive = map[netip.Addr]uint32{}
	}
	if len(v.dialers) < maxDialers {
		v.dialers[addr] = true
	}
	if now >= v.nextSearch {
		v.nextSearch = now.Add(max(searchInterval, time.Duration(len(e.byID))*searchIntervalPerConn))
		e.searchForCrashed(now)
	}
	if c := e.byID[v.unresponsive[addr]]; c != nil && c.link.Remote.Addr() == addr && c.isUnresponsive(now) {
		return c
	}
	return nil
}

func (e *Endpoint) searchForCrashed(now mono.Time) {
	var silent []*Conn
	for _, c := range e.byID {
		if !c.isOpen() || c.dialed || now.Sub(c.heardAt) < suspectAfter {
			continue
		}
		if e.eviction.dialers[c.link.Remote.Addr()] || c.isUnresponsive(now) {
			silent = append(silent, c)
		}
	}
	slices.SortFunc(silent, func(a, b *Conn) int { return cmp.Compare(a.id, b.id) }) // so that a seed reproduces the run
	v := &e.eviction
	clear(v.unresponsive)
	for _, c := range silent {
		if c.isUnresponsive(now) {
			v.unresponsive[c.link.Remote.Addr()] = c.id
		} else if c.pinger.UnconfirmedSince() <= c.heardAt {
			c.Ping(now)
		}
	}
	clear(v.dialers)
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
