package queue

// link selects one of a channel's next pointers. A channel has one for each list that it can be on
// at the same time.
type link uint8

const (
	turnLink   link = iota // on the list of its priority
	signalLink             // on the list of the channels that have a signal to send
	links
)

// channelList is a queue of channels. It is linked through them, and so allocates nothing.
type channelList struct{ front, back *channel }

// push adds a channel that is on no list of this link.
func (l *channelList) push(ch *channel, by link) {
	if l.back == nil {
		l.front = ch
	} else {
		l.back.next[by] = ch
	}
	l.back = ch
}

// pop removes the front channel. There must be one.
func (l *channelList) pop(by link) *channel {
	ch := l.front
	l.front = ch.next[by]
	ch.next[by] = nil
	if l.front == nil {
		l.back = nil
	}
	return ch
}
