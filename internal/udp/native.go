//go:build !linux || porous_portable

package udp

func newSystemSocket(conn systemConn, o Options) Socket {
	b := newBase(conn.UDPConn, conn.raw, o)
	b.limits = conn.limits
	return newPortable(b, conn.UDPConn, &nativeConn{singleConn: singleConn{systemConn: conn}, clock: &b.clock, arrivals: newArrivals(&b.clock)})
}

// nativeConn is the datagramConn of a *net.UDPConn.
type nativeConn struct {
	singleConn
	clock    *clock
	arrivals arrivals
}

func (c *nativeConn) receive(buffer []byte) (Packet, error) {
	p, control, err := c.read(buffer)
	if err == nil {
		c.arrivals.onRead(c.clock)
		p.Arrived = c.arrivals.timeOf(control)
	}
	return p, err
}
