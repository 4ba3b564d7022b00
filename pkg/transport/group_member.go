package transport

import (
	"sync/atomic"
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
