package netsim

import "github.com/porous-go/porous/pkg/mono"

// delayLine holds the packets that cross a link in order. Only the first has a timer in the event
// queue, which keeps that small however many packets are in flight.
type delayLine struct {
	network *Network
	packets queue
	timer   *Timer
}

func newDelayLine(n *Network) *delayLine {
	line := &delayLine{network: n}
	line.timer = n.NewTimer(line.deliver)
	return line
}

// add takes a packet that arrives no sooner than those before it.
func (d *delayLine) add(p *packet, at mono.Time) {
	p.due = at
	p.turn = d.network.eventQueue.nextTurn()
	d.packets.push(p)
	if d.packets.head == p {
		d.network.eventQueue.set(d.timer, p.due, p.turn)
	}
}

func (d *delayLine) deliver() {
	p := d.packets.pop()
	if next := d.packets.head; next != nil {
		d.network.eventQueue.set(d.timer, next.due, next.turn)
	}
	d.network.forward(p)
}
