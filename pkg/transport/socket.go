package transport

import (
	"crypto/rand"
	"net"
	"net/netip"
	"time"

	"github.com/porous-go/porous/internal/driver"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
)

// Listen returns a host on a UDP address.
func Listen(address string, cfg Config) (*Host, error) {
	return listen(cfg, false, func(o udp.Options) (udp.Socket, error) { return udp.Listen(address, o) })
}

// ListenOn returns a host that takes over conn, and closes it when it is closed.
// It grows conn's buffers if it can. Unless conn is a [*net.UDPConn], it writes from a
// goroutine of its own, so a write that blocks holds up no call, and it has no ECN.
func ListenOn(conn net.PacketConn, cfg Config) (*Host, error) {
	return listen(cfg, false, func(o udp.Options) (udp.Socket, error) {
		if cfg.ReusePort {
			return nil, fault.Invalid("ReusePort cannot be set on a socket that is open already")
		}
		return udp.Wrap(conn, o), nil
	})
}

func listen(cfg Config, single bool, open func(udp.Options) (udp.Socket, error)) (*Host, error) {
	cfg.Rand = rand.Reader
	h, err := newHost(cfg, time.Now)
	if err != nil {
		return nil, err
	}
	h.sendFailures.logger = h.cfg.Logger
	h.sendFailures.limit = h.cfg.MaxPeers
	socket, err := open(udp.Options{ReusePort: cfg.ReusePort, OnWriteError: h.sendFailures.add})
	if err != nil {
		return nil, err
	}
	h.single = single
	h.endpoint.SetGranularity(time.Millisecond + cfg.Coalesce)
	if cfg.Stepped {
		h.start(socket, driver.Stepped)
		return h, nil
	}
	h.start(socket, driver.Paused)
	if !cfg.Paused {
		h.Start()
	}
	return h, nil
}

// Simulate returns a host that takes over a simulated socket, and runs in that
// network's virtual time. onActivity, unless nil, is called whenever the host has
// done some work: the moment to take its events, or to try a send again.
func Simulate(socket *netsim.Socket, onActivity func(*Host), cfg Config) (*Host, error) {
	network := socket.Network()
	if cfg.Rand == nil {
		cfg.Rand = network.NewRand()
	}
	epoch := time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
	if cfg.Stack.Handshake.Nondeterministic { // so that real certificates are valid
		epoch = time.Now().Add(-network.Now().Sub(mono.Start))
	}
	h, err := newHost(cfg, func() time.Time { return epoch.Add(network.Now().Sub(mono.Start)) })
	if err != nil {
		return nil, err
	}
	if cfg.SimulatedClock > 0 || cfg.SimulatedSteps {
		h.endpoint.SetGranularity(time.Millisecond) // a real host assumes as much, whatever its clock
	}
	mode := driver.Simulated
	if cfg.SimulatedSteps {
		mode = driver.Stepped
	}
	h.start(driver.NewSimulatedSocket(socket, cfg.SimulatedClock, cfg.simulatedDrift, func() {
		if onActivity != nil {
			onActivity(h)
		}
	}), mode)
	return h, nil
}

// Attach gives the host a second way to move datagrams, beside its socket, such as the data
// channels of browsers. Peers that connect that way are like any other.
//
// Call receive, from any goroutine, with each datagram that arrives and its sender's address. It
// copies the datagram and never blocks: if the host is far behind, the datagram is dropped.
//
// The host calls send with each datagram for a peer that it has heard that way. None is over 1,200
// bytes. It calls send once at a time, which must not block, call the host, or keep the datagram.
func (h *Host) Attach(send func(datagram []byte, to netip.AddrPort)) (receive func(datagram []byte, from netip.AddrPort)) {
	return h.driver.Attach(send)
}
