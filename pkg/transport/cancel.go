package transport

// Progress returns how many bytes are acked of the message that was sent on a channel with
// [Notify] and this tag, and its size. ok is false once its [Notice] has been given. Of
// several with one tag it takes the oldest.
//
// The receiver has [ChannelStats.ArrivingBytes].
func (p *Peer) Progress(channel int, tag uint64) (acked, size int, ok bool) {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	return p.conn.Progress(channel, tag)
}

// Cancel gives up the message that [Peer.Progress] would find, even a reliable one that is
// partly sent. It reports whether it did. If so the peer never gets the message, those
// behind it go on, and its [Notice] comes at once, without Acked. A reliable one that has
// started still takes its turn, so an ordered channel may skip for it an older message
// that is not reliable.
//
// It is too late once every byte has left. With a peer of the first release it is
// too late for a reliable message once that has started to leave.
func (p *Peer) Cancel(channel int, tag uint64) bool {
	h := p.host
	h.driver.Lock()
	defer h.driver.Unlock()
	cancelled := p.conn.Cancel(h.driver.Now(), channel, tag)
	if cancelled {
		h.driver.Kick(0)
	}
	return cancelled
}
