package engine

import (
	"cmp"
	"math"
	"net/netip"

	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/shaper"
	"github.com/porous-go/porous/pkg/mono"
)

// shapedOutput charges a shaper for every datagram that leaves the host.
type shapedOutput struct {
	path.Output
	shaper *shaper.Shaper
}

func (o *shapedOutput) Commit(frame []byte, remote netip.AddrPort, local netip.Addr, ecn byte) {
	o.shaper.OnDatagram(len(frame) + path.HeaderOverhead(remote))
	o.Output.Commit(frame, remote, local, ecn)
}

// limitUplink holds all that the host sends to a rate, in bytes a second.
func (e *Endpoint) limitUplink(rate int64) {
	s := shaper.New(float64(rate))
	e.senders.Shaper = s
	e.out = &shapedOutput{e.out, s}
}

// pollShaped is pollPending for a host with a bandwidth limit. It then serves the connections that
// the shaper has queued, for as long as the limit allows.
func (e *Endpoint) pollShaped(now mono.Time) {
	s, host := e.senders.Shaper, &e.senders.Host
	// One step's worth reaches the rate. Any more would only queue at the uplink after a pause.
	s.Advance(now, cmp.Or(host.LongestStep(), host.Slack()))
	e.pollPending(now, math.MaxInt)
	for s.PollTurn() {
		e.pollPending(now, math.MaxInt)
	}
}

// joinShaper follows the opening of the sender.
func (c *Conn) joinShaper() {
	if e := c.endpoint; e.senders.Shaper != nil {
		c.sender.JoinShaper(func() { e.markPending(c) })
	}
}
