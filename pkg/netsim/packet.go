package netsim

import (
	"net/netip"
	"slices"

	"github.com/porous-go/porous/pkg/mono"
)

// The IP and UDP headers in front of each datagram.
const (
	headersV4 = 20 + 8
	headersV6 = 40 + 8
)

// fullPacket is the size of the largest IP packet on most paths.
const fullPacket = 1500

// Datagram is a UDP datagram on its way. Data is only lent to a callback.
type Datagram struct {
	From, To netip.AddrPort
	Data     []byte
	ECN      ECN
}

// Size returns the size of the IP packet that holds the datagram.
func (d Datagram) Size() int {
	if d.To.Addr().Is6() {
		return len(d.Data) + headersV6
	}
	return len(d.Data) + headersV4
}

type route struct{ from, to netip.Addr }

// Route sends what goes from one address to another through links, in series.
// Routes may share links. The zero Addr stands for any address; an exact route
// wins, then one that names the sender, then one that names the receiver. A
// datagram with no route arrives without delay.
func (n *Network) Route(from, to netip.Addr, links ...*Link) {
	n.routes[route{from.Unmap(), to.Unmap()}] = slices.Clone(links)
	n.topology++
}

func (n *Network) path(from, to netip.Addr) []*Link {
	for _, r := range [...]route{{from, to}, {from: from}, {to: to}, {}} {
		if links, ok := n.routes[r]; ok {
			return links
		}
	}
	return nil
}

// cachedPath is the route from one socket to one address. Datagrams share it, because looking it up
// and copying it for each would take a tenth of a simulation's time.
type cachedPath struct {
	from, to netip.AddrPort
	headers  int
	links    []*Link
	socket   *Socket
	// topology is the network's value when this was looked up.
	topology uint64
}

func (n *Network) newCachedPath(from, to netip.AddrPort) *cachedPath {
	return &cachedPath{from, to, Datagram{To: to}.Size(), n.path(from.Addr(), to.Addr()), n.sockets[to], n.topology}
}

// packet is a datagram with its progress. Packets are recycled.
type packet struct {
	next *packet // in a queue
	data []byte
	*cachedPath
	// size is that of the IP packet, and crossed counts the links that it has entered.
	size, crossed int
	sent, queued  mono.Time
	// due and turn are for a packet in a delayLine, and arrival for any other.
	due     mono.Time
	turn    uint64
	arrival *Timer
	ecn     ECN
	// alone says that it found the L4S queue of a dualPI2 empty.
	alone bool
}

func (p *packet) datagram() Datagram { return Datagram{p.from, p.to, p.data, p.ecn} }

func (n *Network) newPacket(data []byte, ecn ECN, path *cachedPath) *packet {
	var p *packet
	if last := len(n.spare) - 1; last >= 0 {
		p = n.spare[last]
		n.spare = n.spare[:last]
	} else {
		p = &packet{}
		p.arrival = n.NewTimer(func() { n.forward(p) })
	}
	p.data = append(p.data[:0], data...)
	p.ecn = ecn
	p.cachedPath = path
	p.size = len(data) + path.headers
	p.crossed = 0
	p.sent = n.now
	return p
}

func (n *Network) recycle(p *packet) {
	p.cachedPath = nil
	n.spare = append(n.spare, p)
}

// forward hands p to the next link of its path, or after the last to a socket.
func (n *Network) forward(p *packet) {
	if p.crossed < len(p.links) {
		p.crossed++
		p.links[p.crossed-1].offer(p)
		return
	}
	socket := p.socket
	if p.topology != n.topology {
		socket = n.sockets[p.to]
	}
	if socket != nil {
		socket.deliver(p.data, p.from, p.ecn)
	}
	n.recycle(p)
}
