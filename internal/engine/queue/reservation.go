package queue

// A reservation lapses when its channel has sent this many send buffers. A sender that
// offers its keys in every tick is back long before that, whatever its tick rate.
const reservationBuffers = 4

// reservation serves keys round robin when the send buffer cannot hold them all. A sender
// that cannot wait offers its keys in the same order in each tick, so the first would take
// all the room. Half of the buffer is therefore kept for the first key that was refused.
// The keys behind it take what it leaves, and the next to be refused gets the reservation.
type reservation struct {
	key uint64
	// left is the cost of the messages that may start before it lapses.
	left int64
}

func (r *reservation) isHeld() bool { return r != nil && r.left > 0 }

func (r *reservation) onQueued(key uint64) {
	if r.isHeld() && key == r.key {
		r.left = 0
	}
}

// onStarted counts a message that is larger than the buffer as one buffer.
func (r *reservation) onStarted(m *message, sendBuffer int64) {
	if r.isHeld() {
		r.left -= min(m.cost(), sendBuffer)
	}
}

// admitKey reports whether there is room for a key that has no message waiting, from a
// sender that cannot wait.
func (ch *channel) admitKey(key uint64) bool {
	r, sendBuffer := ch.reservation, ch.queue.shared.SendBuffer
	withinHalf := func(cost int64) bool { return cost <= sendBuffer/2 }
	switch {
	case r.isHeld() && r.key != key:
		return withinHalf(ch.waitingCost)
	case !ch.full():
		return true
	case r.isHeld() && withinHalf(ch.waitingCost-ch.waiting.back.cost()):
		return true // one large message has taken both halves
	case r == nil:
		ch.reservation = new(reservation)
	}
	*ch.reservation = reservation{key: key, left: reservationBuffers * sendBuffer}
	return false
}
