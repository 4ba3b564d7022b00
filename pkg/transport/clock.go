package transport

import "time"

// ClockOffset estimates how far the peer's clock is ahead of this host's: add offset to [Host.Now]
// or to [Message.Arrived] for the peer's Host.Now at that moment.
//
// The estimate assumes that both directions of the path have the same delay, which no protocol can
// check. So maxError, the most by which it can be wrong, is a little over half of the minimum RTT.
//
// The first call on an open connection starts the measurement, which then exchanges eight small
// frames a second each way. ok is false until the first reply, and always for a peer too old to give one.
func (p *Peer) ClockOffset() (offset, maxError time.Duration, ok bool) {
	h := p.host
	h.driver.Lock()
	defer h.driver.Unlock()
	offset, maxError, ok = p.conn.PeerClock(h.driver.Now())
	if !ok && p.conn.Pending() {
		h.driver.Kick(0)
	}
	return offset, maxError, ok
}
