package model

import (
	"net/netip"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/netsim"
)

// path is the way between a client and the server.
type path struct {
	*world
	client, server *endpoint
	nat            *netsim.NAT
	socket         *netsim.Socket
	// public holds the NAT's IP address, and the one that it may move to.
	public [2]netip.Addr
	// working is the link without the storm's faults.
	working netsim.LinkConfig
	// moving says that the server has yet to follow the client to a new address.
	moving bool
}

// addLink makes the link that an endpoint sends on.
func (p *path) addLink(from *endpoint) *netsim.Link {
	link, err := p.NewLink(p.working)
	require.NoError(p.t, err)
	link.Observe(func(passage netsim.Passage) {
		config := link.Config()
		if passage.Fate != netsim.Carried || config.Reorder > 0 || p.moving {
			from.disturb()
		}
		for _, e := range []*endpoint{from, from.remote} {
			if e.narrowedAt != 0 && passage.Fate == netsim.Lost && len(passage.Data) < narrowMTU {
				e.narrowLosses = append(e.narrowLosses, p.Now())
			}
		}
		p.seen.add(featureLoss, passage.Fate == netsim.Lost)
		kind := format.Kind(passage.Data[0])
		p.seen.add(featureTiming, passage.Fate == netsim.Carried && kind != kind.Plain())
		p.seen.add(featureRepair, passage.Fate == netsim.Carried && kind == format.KindRepair)
		p.seen.add(featureProtectedLoss, passage.Fate == netsim.Lost && kind.Plain() == format.KindProtected)
		p.seen.add(featureMark, passage.ECN == netsim.CE)
		p.seen.add(featureBlackout, passage.Fate == netsim.BlackedOut)
		p.seen.add(featureReordering, passage.Fate == netsim.Carried && config.Reorder > 0)
		p.seen.add(featureDuplication, passage.Fate == netsim.Carried && config.Duplicate > 0)
	})
	from.link = link
	return link
}

func (p *path) rebind() {
	if p.oneIn(2) {
		p.nat.Rebind()
	} else {
		p.public[0], p.public[1] = p.public[1], p.public[0]
		p.nat.Move(p.public[0])
	}
	p.moving = true
	p.client.disturb()
	p.server.disturb()
}

// watchMove is called outside the hosts, which a link's observer is not.
func (p *path) watchMove() {
	if p.moving && p.server.peer.Addr() == p.socket.PublicAddr() {
		p.moving = false
		p.seen.add(featureMove, true)
		p.seen.add(featureNewPath, p.public[1].Less(p.public[0]))
	}
}

// mend takes all faults away. A fallen MTU stays, since the link works with it.
func (p *path) mend() {
	for _, e := range []*endpoint{p.client, p.server} {
		e.changeLink(func(c *netsim.LinkConfig) {
			mtu := c.MTU
			*c = p.working
			c.MTU = mtu
		})
	}
}

func (e *endpoint) changeLink(change func(*netsim.LinkConfig)) {
	config := e.link.Config()
	change(&config)
	require.NoError(e.t, e.link.Set(config))
}

func (e *endpoint) disturb() { e.disturbances = append(e.disturbances, e.Now()) }
