// Package relay puts simulated links between real UDP clients and their server.
package relay

import (
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/netsim"
)

const (
	// Each client costs a socket and a goroutine, so their number is bounded:
	// a newcomer takes the place of the one that has been silent longest.
	maxClients = 256
	// minSilence keeps a crowd of newcomers from pushing out active clients.
	minSilence = 30 * time.Second

	maxDatagram  = 1 << 16
	socketBuffer = 4 << 20
)

// Config says where a relay listens and what it joins.
type Config struct {
	Listen, Server netip.AddrPort
	// ClientSide and ServerSide are simulated addresses. The routes between
	// them are what the datagrams go through.
	ClientSide, ServerSide netip.Addr
	// RouteClient, if set, gives each client a simulated address of its own, from ClientSide
	// upwards. It is called under the clock before an address is first used. A newcomer
	// takes over the address of a client that it displaces, so their number is bounded.
	RouteClient func(netip.Addr) error
}

// Relay forwards datagrams, with their ECN bits, until it is closed. The server sees
// each client at a port of its own.
type Relay struct {
	Config
	clock   *Clock
	front   *udp.ECNConn
	readers sync.WaitGroup

	// The clock guards these.
	clients map[netip.AddrPort]*client
	closed  bool
	// For RouteClient, unused is the next new address, and vacant are routed but free.
	unused netip.Addr
	vacant []netip.Addr
}

type client struct {
	back      *udp.ECNConn
	near, far *netsim.Socket
	heard     time.Duration
}

// Start opens the relay's socket.
func Start(clock *Clock, config Config) (*Relay, error) {
	front, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(config.Listen))
	if err != nil {
		return nil, errors.WithStack(err)
	}
	r := &Relay{Config: config, clock: clock, front: udp.NewECNConn(front), clients: map[netip.AddrPort]*client{}, unused: config.ClientSide}
	r.read(r.front, func(p udp.Packet) {
		if c := r.client(p.Remote); c != nil {
			c.heard = clock.Elapsed()
			c.near.SendECN(p.Data, c.far.Addr(), netsim.ECN(p.ECN))
		}
	})
	return r, nil
}

// Addr returns the address for clients to send to.
func (r *Relay) Addr() netip.AddrPort { return r.front.Conn().LocalAddr().(*net.UDPAddr).AddrPort() }

// read calls handle, under the clock, with each datagram until conn is closed.
func (r *Relay) read(conn *udp.ECNConn, handle func(udp.Packet)) {
	// A smaller buffer only makes bursts likelier to lose datagrams.
	_ = conn.Conn().SetReadBuffer(socketBuffer)
	r.readers.Go(func() {
		buffer := make([]byte, maxDatagram)
		for {
			p, err := conn.Receive(buffer)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			// Other errors report a peer that is not there, which is loss.
			if err == nil {
				r.clock.Do(func() { handle(p) })
			}
		}
	})
}

// client returns the client at addr, or nil if there is no room for it.
func (r *Relay) client(addr netip.AddrPort) *client {
	if c := r.clients[addr]; c != nil || r.closed {
		return c
	}
	if len(r.clients) >= maxClients && !r.evict() {
		return nil
	}
	side, err := r.takeAddress()
	if err != nil {
		return nil
	}
	c, err := r.open(side)
	if err != nil {
		r.vacate(side)
		return nil
	}
	forward(c.far, c.back, r.Server)
	forward(c.near, r.front, addr)
	r.read(c.back, func(p udp.Packet) {
		c.heard = r.clock.Elapsed()
		c.far.SendECN(p.Data, c.near.Addr(), netsim.ECN(p.ECN))
	})
	r.clients[addr] = c
	return c
}

// forward sends what reaches a simulated socket on through a real one.
func forward(from *netsim.Socket, through *udp.ECNConn, to netip.AddrPort) {
	from.OnReceiveECN(func(data []byte, _ netip.AddrPort, ecn netsim.ECN) {
		// A failed write is a lost datagram, as on any link.
		_ = through.Send(udp.Packet{Data: data, Remote: to, ECN: byte(ecn)})
	})
}

// takeAddress returns a simulated address for a new client.
func (r *Relay) takeAddress() (netip.Addr, error) {
	if r.RouteClient == nil {
		return r.ClientSide, nil
	}
	if len(r.vacant) == 0 {
		if err := r.RouteClient(r.unused); err != nil {
			return netip.Addr{}, err
		}
		r.vacate(r.unused)
		r.unused = r.unused.Next()
	}
	addr := r.vacant[0]
	r.vacant = r.vacant[1:]
	return addr, nil
}

func (r *Relay) vacate(addr netip.Addr) {
	if r.RouteClient != nil {
		r.vacant = append(r.vacant, addr)
	}
}

func (r *Relay) open(side netip.Addr) (c *client, err error) {
	c = &client{}
	c.near, err = r.clock.network.Listen(netip.AddrPortFrom(side, 0))
	if err != nil {
		return nil, err
	}
	c.far, err = r.clock.network.Listen(netip.AddrPortFrom(r.ServerSide, 0))
	if err != nil {
		c.near.Close()
		return nil, err
	}
	back, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(r.Server))
	if err != nil {
		c.near.Close()
		c.far.Close()
		return nil, errors.WithStack(err)
	}
	c.back = udp.NewECNConn(back)
	return c, nil
}

func (r *Relay) evict() bool {
	var oldest netip.AddrPort
	heard := r.clock.Elapsed() - minSilence
	for addr, c := range r.clients {
		if c.heard < heard {
			oldest, heard = addr, c.heard
		}
	}
	if oldest.IsValid() {
		r.remove(oldest)
	}
	return oldest.IsValid()
}

func (r *Relay) remove(addr netip.AddrPort) {
	c := r.clients[addr]
	delete(r.clients, addr)
	r.vacate(c.near.Addr().Addr())
	c.near.Close()
	c.far.Close()
	// Closing waits for a read in progress, but not for its handler.
	_ = c.back.Conn().Close()
}

// Close closes the relay's sockets, and waits for its goroutines.
func (r *Relay) Close() {
	r.clock.Do(func() {
		r.closed = true
		for addr := range r.clients {
			r.remove(addr)
		}
	})
	_ = r.front.Conn().Close()
	r.readers.Wait()
}
