package transport

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/udp"
)

// Attach gives the host a second way to move datagrams, beside its socket, such as the data
// channels of browsers. Peers that connect that way are like any other.
//
// Call receive, from any goroutine, with each datagram that arrives and its sender's address. It
// copies the datagram and never blocks: if the host is far behind, the datagram is dropped.
//
// The host calls send with each datagram for a peer that it has heard that way. None is over 1,200
// bytes. The host is locked meanwhile, so send must not block, call the host, or keep the datagram.
func (h *Host) Attach(send func(datagram []byte, to netip.AddrPort)) (receive func(datagram []byte, from netip.AddrPort)) {
	h.mu.Lock()
	defer h.unlock()
	// The engine answers from the local address that it was written to. So each attachment has
	// one, from the prefix that no socket is bound to (RFC 6666).
	h.attached++
	address := [16]byte{0: 1}
	binary.BigEndian.PutUint64(address[8:], h.attached)
	local := netip.AddrFrom16(address)

	next := h.batcher.Write
	h.batcher.Write = func(packets []udp.Packet) {
		next(slices.DeleteFunc(packets, func(p udp.Packet) bool {
			if p.Local != local {
				return false
			}
			for datagram := range p.Datagrams {
				if len(datagram) <= format.BaseMTU { // a probe of the MTU fails
					send(datagram, p.Remote)
				}
			}
			return true
		}))
	}
	return func(datagram []byte, from netip.AddrPort) {
		from = netip.AddrPortFrom(from.Addr().Unmap(), from.Port())
		h.forward(datagram, arrival{from: path.Route{Remote: from, Local: local}, at: h.driver.now()})
	}
}
