package transport

import (
	"sync/atomic"

	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
)

// member is a host's place in a [Group]. A host that is alone has a nil one, on which
// onArrival and onClosing do nothing.
type member struct {
	group   *Group
	host    *Host
	closing atomic.Bool
}

func (m *member) onArrival() {
	if m != nil {
		m.group.signal()
	}
}

func (m *member) onClosing() {
	if m != nil {
		m.closing.Store(true)
		m.group.signal()
	}
}

// leave takes the place of stopping the host's driver. The kernel renumbers a port's
// sockets when one closes, so each stays open, and forwards, until the last host leaves.
func (m *member) leave() error {
	m.onClosing()
	if m.group.remaining.Add(-1) > 0 {
		return nil
	}
	return m.group.closeSockets()
}

// feed hands the endpoint its own datagrams, and forwards the rest. The kernel steers a
// run of datagrams between two sockets (GSO or GRO) by its first, though they may belong
// to several connections. The host is locked.
func (m *member) feed(now mono.Time, packets []udp.Packet) {
	m.host.feedMailbox(now) // what is there is older
	for i := range packets {
		p := &packets[i]
		from := path.Route{Remote: p.Remote, Local: p.Local}
		for datagram := range p.Datagrams {
			if owner := m.group.ownerOf(datagram); owner == m {
				m.host.endpoint.HandleDatagram(now, p.Arrived, datagram, from, p.ECN)
			} else {
				// Each socket's clock has its own epoch.
				arrived := max(owner.host.driver.now().Add(p.Arrived.Sub(now)), mono.Start)
				owner.host.forward(datagram, arrival{from: from, at: arrived, ecn: p.ECN})
			}
		}
	}
}
