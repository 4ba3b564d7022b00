package transport

// Progress returns the acked bytes and the size of the message that was sent on a channel with
// [Notify] and this tag. ok is false once its [Notice] has been issued. If several messages have
// the tag, it reports the oldest.
//
// The receiver can follow the same message in [ChannelStats.ArrivingBytes].
func (p *Peer) Progress(channel int, tag uint64) (acked, size int, ok bool) {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	return p.conn.Progress(channel, tag)
}

// Cancel abandons the message that [Peer.Progress] would find, even a reliable one that is partly
// sent, and reports whether it did. If so, the peer never gets the message, later messages proceed,
// and its [Notice] comes immediately, without Acked. A reliable message that has started keeps its
// place in the sequence, so an ordered channel may still skip an older message that is not
// reliable.
//
// It is too late to cancel once every byte has been sent. With a peer that lacks the extension
// "cancel", it is too late for a reliable message once its first byte has been sent.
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
