package netsim

import (
	"net/netip"

	"github.com/pkg/errors"
)

// The ports that are picked for callers: RFC 6335's dynamic range.
const (
	firstDynamicPort = 49152
	dynamicPorts     = 1<<16 - firstDynamicPort
)

// Socket is a UDP socket on a [Network].
type Socket struct {
	network      *Network
	addr, public netip.AddrPort
	receive      func(data []byte, from netip.AddrPort, ecn ECN)
	closed       bool
	// paths caches the path to each address that it has sent to, and latest is the last one used.
	paths  map[netip.AddrPort]*cachedPath
	latest *cachedPath

	nat       *NAT
	contacted map[netip.AddrPort]bool // who may answer through the NAT
}

// Listen opens a socket at addr. Port 0 picks a free port.
func (n *Network) Listen(addr netip.AddrPort) (*Socket, error) {
	addr, err := n.vacant(addr, n.sockets)
	if err != nil {
		return nil, err
	}
	s := &Socket{network: n, addr: addr, public: addr}
	n.sockets[addr] = s
	n.topology++
	return s, nil
}

// vacant checks that addr is not among those taken, picking a port if need be.
func (n *Network) vacant(addr netip.AddrPort, taken map[netip.AddrPort]*Socket) (netip.AddrPort, error) {
	addr = unmap(addr)
	switch {
	case !addr.IsValid() || addr.Addr().IsUnspecified():
		return addr, errors.Errorf("netsim: cannot listen on %v: name one address, such as 10.0.0.1", addr)
	case taken[addr] != nil:
		return addr, errors.Errorf("netsim: address %v is in use", addr)
	case addr.Port() != 0:
		return addr, nil
	}
	for range dynamicPorts {
		picked := netip.AddrPortFrom(addr.Addr(), firstDynamicPort+n.lastPort)
		n.lastPort = (n.lastPort + 1) % dynamicPorts
		if taken[picked] == nil {
			return picked, nil
		}
	}
	return addr, errors.Errorf("netsim: no free port on %v", addr.Addr())
}

func unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

// Addr returns the address that the socket listens on.
func (s *Socket) Addr() netip.AddrPort { return s.addr }

// PublicAddr returns the address that others see. It differs from Addr only
// behind a [NAT].
func (s *Socket) PublicAddr() netip.AddrPort { return s.public }

// Network returns the network that the socket is on.
func (s *Socket) Network() *Network { return s.network }

// Send sends a copy of data. It never arrives during the call. A closed socket
// sends nothing.
func (s *Socket) Send(data []byte, to netip.AddrPort) { s.SendECN(data, to, NotECT) }

// SendECN is [Socket.Send] with a codepoint.
func (s *Socket) SendECN(data []byte, to netip.AddrPort, ecn ECN) {
	if s.closed {
		return
	}
	n := s.network
	to = unmap(to)
	if s.nat != nil {
		s.contacted[to] = true
	}
	p := n.newPacket(data, ecn&ecnBits, s.pathTo(to))
	if len(p.links) == 0 {
		p.arrival.Reset(n.now)
		return
	}
	n.forward(p)
}

func (s *Socket) pathTo(to netip.AddrPort) *cachedPath {
	const maxCachedPaths = 1 << 14 // a socket may answer any number of strangers
	if s.latest == nil || s.latest.topology != s.network.topology || len(s.paths) > maxCachedPaths {
		s.paths = map[netip.AddrPort]*cachedPath{}
	} else if s.latest.to == to {
		return s.latest
	}
	s.latest = s.paths[to]
	if s.latest == nil {
		s.latest = s.network.newCachedPath(s.public, to)
		s.paths[to] = s.latest
	}
	return s.latest
}

// OnReceive sets the function that gets each datagram. The data is lent for the
// call, and may be modified. Without a function, datagrams are dropped.
func (s *Socket) OnReceive(fn func(data []byte, from netip.AddrPort)) {
	s.receive = nil
	if fn != nil {
		s.receive = func(data []byte, from netip.AddrPort, _ ECN) { fn(data, from) }
	}
}

// OnReceiveECN is [Socket.OnReceive] with the codepoint. Each replaces the other's function.
func (s *Socket) OnReceiveECN(fn func(data []byte, from netip.AddrPort, ecn ECN)) { s.receive = fn }

func (s *Socket) deliver(data []byte, from netip.AddrPort, ecn ECN) {
	if s.receive != nil && (s.nat == nil || s.contacted[from]) {
		s.receive(data, from, ecn)
	}
}

// Close frees the address. Datagrams already sent travel on.
func (s *Socket) Close() {
	if s.closed {
		return
	}
	// Cached paths to the socket may outlive it, and must not keep its owner in memory.
	s.closed = true
	s.receive = nil
	s.paths = nil
	s.latest = nil
	delete(s.network.sockets, s.public)
	s.network.topology++
	if s.nat != nil {
		delete(s.nat.inside, s.addr)
	}
}
