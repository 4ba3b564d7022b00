package trial

import (
	"net/netip"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/netsim"
)

// behindNAT is the private address of a client that migrates.
var behindNAT = netip.MustParseAddrPort("192.168.0.2:5000")

// listen opens a socket at a public address. A client that has moves to make is behind
// a NAT of its own, which makes them.
func (p *path) listen(public, server netip.Addr, moves []scenario.Move) (*netsim.Socket, error) {
	if moves == nil {
		return p.Listen(netip.AddrPortFrom(public, 0))
	}
	nat := p.NewNAT(public)
	out, back := p.routes[[2]netip.Addr{public, server}], p.routes[[2]netip.Addr{server, public}]
	for _, move := range moves {
		if move.Address {
			public = nextAddress(public)
			p.Route(public, server, out...)
			p.Route(server, public, back...)
		}
		to := public
		p.After(move.At, func() { nat.Move(to) })
	}
	return nat.Listen(behindNAT)
}

// nextAddress changes only the first byte, since flowAt reads the others. That stays
// from 10 to 109, clear of loopback and multicast.
func nextAddress(addr netip.Addr) netip.Addr {
	bytes := addr.As4()
	bytes[0] = 10 + (bytes[0]-10+1)%100
	return netip.AddrFrom4(bytes)
}
