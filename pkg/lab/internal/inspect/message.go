package inspect

import (
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/recording"
)

const (
	// Above this size, the time between a message's first part and its last is attributed to its
	// size, and not to the window or the pacer, which must hold it up.
	largeBytes = 16 << 10
	// maxTransmissions is how many transmissions of a message are kept: the first and the latest.
	maxTransmissions = 8
	// maxAckDelay is how long the built-in windows delay the ack of a lone frame, by default.
	maxAckDelay = 25 * time.Millisecond
)

// message follows an outgoing message, or a bundle of them, until its time is explained.
type message struct {
	Slow
	// joined counts the sends that travel as this message.
	joined int64
	// Spent explains the time up to accounted, when its channel's clocks read clock.
	accounted time.Duration
	clock     reading
	// firstFrame carried its first part, and hasLeft says that its last has left too.
	firstFrame       uint64
	started, hasLeft bool
	// pending says that it is older than the recording, and so may have left unseen.
	pending bool
	// transmissions holds the first sending of its last part, and then the retransmissions and
	// copies.
	transmissions []transmission
	fragmented    bool
	// largeAhead is the message that it waited for, or followed onto the path.
	largeAhead *Ref

	// explained says that Spent is complete, but for the wait in its channel's line.
	settled, explained, inLine bool
	// waitedFor is the missing message that it was held behind.
	waitedFor *Ref
}

// transmission is one sending of a message's part.
type transmission struct {
	at    time.Duration
	frame uint64
}

func (m *message) addTry(t transmission) {
	if len(m.transmissions) == maxTransmissions {
		m.transmissions = slices.Delete(m.transmissions, 1, 2)
	}
	m.transmissions = append(m.transmissions, t)
}

// spend attributes the time up to then to one cause.
func (m *message) spend(cause Cause, until time.Duration) {
	if until > m.accounted {
		m.Spent[cause] += until - m.accounted
		m.accounted = until
	}
}

// wait explains the time up to now, in which the message has not left, or not all of it.
func (m *message) wait(c *clocks, class int) {
	clock := c.read(m.Channel, class)
	if m.started && m.Bytes > largeBytes {
		m.spend(Size, c.now)
	} else {
		for cause := range clock {
			m.Spent[cause] += clock[cause] - m.clock[cause]
		}
	}
	m.accounted = c.now
	m.clock = clock
}

// carrier returns the transmission that completed the message.
func (m *message) carrier(f *fates) transmission {
	for _, t := range m.transmissions {
		// Any one copy of a whole message will do, but all of its fragments are needed.
		if fate := f.of(t.frame).verdict; !m.fragmented && (fate == recording.FrameAcked || fate == recording.FrameRecovered) {
			return t
		}
	}
	return m.transmissions[len(m.transmissions)-1]
}

// roundTrip is what an ack has shown of the path.
type roundTrip struct {
	minimum, latest time.Duration
	// mayBeDelayed says that latest may include the peer's ack delay.
	mayBeDelayed bool
}

// explainFlight explains the time from the last transmission that mattered to the end. What neither
// the RTT nor the ack delay accounts for goes to rest.
func (m *message) explainFlight(end time.Duration, rtt roundTrip, rest Cause) {
	sent := m.accounted
	if rtt.mayBeDelayed {
		rtt.latest -= maxAckDelay
	}
	m.spend(Path, min(end, sent+rtt.minimum))
	m.spend(PathQueue, min(end, sent+rtt.latest))
	if rest == LateAck {
		m.spend(AckDelay, min(end, m.accounted+maxAckDelay))
	}
	m.spend(rest, end)
}
