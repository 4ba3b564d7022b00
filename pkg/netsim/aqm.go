package netsim

import "cmp"

// This file is the bottleneck's queueing discipline: which packets wait, which are
// dropped, and which goes next.

func (b *bottleneck) offer(p *packet) {
	p.queued = b.now()
	switch {
	case b.fq != nil:
		b.offerFQCoDel(p)
	case b.dual != nil:
		b.offerDualPI2(p)
	case b.current != nil && b.link.config.overflows(b.queue.bytes+p.size, b.queue.packets+1):
		b.link.drop(p, Overflowed)
	default:
		b.queue.push(p)
		b.serve()
	}
}

func (c *LinkConfig) overflows(bytes, packets int) bool {
	return c.Queue > 0 && bytes > c.Queue || c.QueuePackets > 0 && packets > c.QueuePackets
}

// offerDualPI2 asks for room for an MTU, so that a full queue drops small and large packets
// alike (RFC 9332 figure 3). A limit below the MTU still holds one packet.
func (b *bottleneck) offerDualPI2(p *packet) {
	c, classic, l4s := &b.link.config, &b.queue, &b.dual.l4s
	room := max(p.size, min(cmp.Or(c.MTU, fullPacket), c.Queue))
	if b.current != nil && c.overflows(classic.bytes+l4s.bytes+room, classic.packets+l4s.packets+1) {
		b.link.drop(p, Overflowed)
		return
	}
	b.dual.push(b.now(), p)
	b.serve()
}

// offerFQCoDel always takes the packet, and then makes room (RFC 8290 section 4.1).
func (b *bottleneck) offerFQCoDel(p *packet) {
	b.fq.push(p)
	b.serve()
	// An observer of the drops may change the AQM.
	for b.fq != nil && b.link.config.overflows(b.fq.total.bytes, b.fq.total.packets) {
		dropped := b.fq.shed()
		for dropped.head != nil {
			b.link.drop(dropped.pop(), Overflowed)
		}
	}
}

func (b *bottleneck) dequeue() *packet {
	if b.dual == nil && b.fq == nil && !b.link.config.CoDel {
		return b.queue.pop()
	}
	for {
		p, drop := b.popManaged()
		if !drop {
			return p
		}
		// The packet stays current meanwhile, so that an observer which sends cannot start another
		// transmission.
		b.current = p
		b.link.drop(p, Managed)
		b.current = nil
	}
}

// popManaged returns the next packet, perhaps marked, and whether the AQM drops it.
func (b *bottleneck) popManaged() (p *packet, drop bool) {
	switch {
	case b.dual != nil:
		return b.dual.pop(b.now())
	case b.fq != nil:
		return b.fq.pop(b.now())
	}
	p = b.queue.pop()
	return p, b.link.config.CoDel && p != nil && b.codel.drops(b.now(), p.queued, b.queue.bytes) && !p.mark()
}

// setAQM follows a change of the link's settings. What is queued stays queued.
func (b *bottleneck) setAQM(c *LinkConfig) {
	if b.dual != nil && !c.DualPI2 {
		b.queue.absorb(&b.dual.l4s)
		b.dual = nil
	}
	if b.fq != nil && !c.FQCoDel {
		b.fq.moveTo(&b.queue)
		b.fq = nil
	}
	if b.dual == nil && c.DualPI2 {
		b.dual = newDualPI2(b.now(), &b.queue)
	}
	if b.fq == nil && c.FQCoDel {
		b.fq = &fqCoDel{salt: b.link.pathRand.Uint64()}
		for b.queue.head != nil {
			b.fq.push(b.queue.pop())
		}
	}
}
