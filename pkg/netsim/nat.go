package netsim

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/pkg/errors"
)

// NAT is a port-restricted cone NAT. A socket behind it has one public port for all destinations,
// and receives only from the addresses and ports that it has sent to. Routes to and from such a
// socket name the NAT's public address.
type NAT struct {
	network *Network
	public  netip.Addr
	inside  map[netip.AddrPort]*Socket
}

// NewNAT returns a NAT with the given public address.
func (n *Network) NewNAT(public netip.Addr) *NAT {
	return &NAT{network: n, public: public, inside: map[netip.AddrPort]*Socket{}}
}

// Listen opens a socket at a private address behind the NAT. Port 0 picks a
// free port.
func (t *NAT) Listen(private netip.AddrPort) (*Socket, error) {
	private, err := t.network.vacant(private, t.inside)
	if err != nil {
		return nil, err
	}
	s := &Socket{network: t.network, addr: private, nat: t}
	if err := t.bind(s); err != nil {
		return nil, err
	}
	t.inside[private] = s
	return s, nil
}

// Rebind gives each socket a new public port, and forgets whom it has sent to,
// as when a router restarts. A socket keeps its port only if no other is free.
func (t *NAT) Rebind() {
	// Sorted, because a map's order would differ between runs.
	for _, private := range slices.SortedFunc(maps.Keys(t.inside), netip.AddrPort.Compare) {
		s := t.inside[private]
		if old := s.public; t.bind(s) == nil {
			delete(t.network.sockets, old)
		}
	}
}

// Move is [NAT.Rebind] at another public address, as when a phone changes network.
// Routes must name that address too.
func (t *NAT) Move(public netip.Addr) {
	t.public = public
	t.Rebind()
}

func (t *NAT) bind(s *Socket) error {
	public, err := t.network.vacant(netip.AddrPortFrom(t.public, 0), t.network.sockets)
	if err != nil {
		return errors.WithMessage(err, "the NAT's public address")
	}
	s.public = public
	s.contacted = map[netip.AddrPort]bool{}
	t.network.sockets[public] = s
	t.network.topology++
	return nil
}
