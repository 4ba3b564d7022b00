package inspect

import (
	"math/bits"
	"time"

	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

// A size class has the messages of up to 1 KiB, of up to 2 KiB, and so on.
const (
	smallestClass = 10 // bits
	classCount    = 19 // the last reaches wire.MaxMessage
	// A message is much larger than another if its class is this far above: over 8 times
	// the size, and over 8 KiB.
	muchLarger = 4
)

func classOf(bytes int) int {
	return max(0, bits.Len(uint(min(max(bytes, 1), wire.MaxMessage)-1))-smallestClass)
}

// reading is how long, since the recording began, a waiting message would have waited for
// each cause. The difference of two readings explains the wait between them, and so no
// event needs to visit the messages that wait.
type reading [Unknown + 1]time.Duration

// classClocks has a reading for each size class, since what is much larger depends on that.
type classClocks [classCount]reading

// clocks says what holds up waiting messages.
type clocks struct {
	now time.Duration
	// sender is the sender's blocker, and shared the clocks of a channel that is never blocked.
	sender   Cause
	shared   classClocks
	channels map[int]*channelClocks
	// blockedChannels counts the channels that each cause holds up.
	blockedChannels [Unknown + 1]int
}

// channelClocks is for a channel that has been blocked at some time.
type channelClocks struct {
	// blocker is HostStep while the channel is free. Base is then what to add to the shared clocks.
	// While it is blocked, base is its clocks' readings at the time in since.
	blocker Cause
	since   time.Duration
	base    classClocks
}

func newClocks() clocks { return clocks{sender: HostStep, channels: map[int]*channelClocks{}} }

// advance moves on to now. Meanwhile the largest message being sent was of this class.
func (c *clocks) advance(now time.Duration, largest int) {
	for class := range c.shared {
		cause := c.sender
		if largest >= class+muchLarger {
			cause = Behind
		}
		c.shared[class][cause] += now - c.now
	}
	c.now = now
}

func (c *clocks) read(channel, class int) reading {
	ch := c.channels[channel]
	if ch == nil {
		return c.shared[class]
	}
	r := ch.base[class]
	if ch.blocker != HostStep {
		r[ch.blocker] += c.now - ch.since
		return r
	}
	for cause, d := range c.shared[class] {
		r[cause] += d
	}
	return r
}

func (c *clocks) blockChannel(channel int, blocker recording.Blocker) {
	next := channelClocks{blocker: causeOf(blocker), since: c.now}
	for class := range next.base {
		next.base[class] = c.read(channel, class)
		if next.blocker == HostStep {
			for cause, d := range c.shared[class] {
				next.base[class][cause] -= d
			}
		}
	}
	ch := c.channels[channel]
	if ch == nil {
		ch = new(channelClocks)
		c.channels[channel] = ch
	} else {
		c.blockedChannels[ch.blocker]--
	}
	*ch = next
	c.blockedChannels[ch.blocker]++
}

// forget is for a gap in the recording, in which any blocker may have changed.
func (c *clocks) forget() {
	c.sender = Unknown
	for channel, ch := range c.channels {
		if ch.blocker != HostStep {
			c.blockChannel(channel, recording.NotBlocked)
		}
	}
}

// blocker returns what holds up the sender, or else any channel. HostStep is nothing.
func (c *clocks) blocker() Cause {
	for _, cause := range []Cause{Credit, Sequencer} {
		if c.sender == HostStep && c.blockedChannels[cause] > 0 {
			return cause
		}
	}
	return c.sender
}
