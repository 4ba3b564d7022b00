// Package congestion is the contract for congestion controllers, which decide how fast to send.
//
// A controller receives an [Event] and returns [Limits]. The engine measures the RTT, the bytes in
// flight and the delivery rate, and enforces the limits, so a controller contains only its
// algorithm.
//
// To write one, implement [Controller], return a [Factory] from a constructor,
// and check it with congestiontest.Run.
package congestion

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/rtt"
)

// Controller limits the frames that one connection sends. It counts UDP payload
// bytes. Frames that carry only an ack or a ping are outside its limits.
type Controller interface {
	// Handle returns the limits that hold until the next event. The event and
	// its slices are lent for the call, and must not be modified.
	Handle(*Event) Limits
}

// Unlimited is the window of a controller that has none.
const Unlimited = math.MaxInt32

// Limits says when a frame may be sent. All of them apply.
type Limits struct {
	// Window is the congestion window: the most bytes in flight. With none in flight, any window
	// above zero allows one full frame. Zero stops the sender, except for the transfer window's
	// probes.
	Window int
	// Rate is the pacing rate, in bytes a second. Zero disables pacing.
	Rate float64
	// Gap is the minimum time between frames.
	Gap time.Duration
	// Burst limits how much lost time the pacer may make up after a pause or a late timer. Zero
	// leaves that to the engine, which allows two ticks of the host's timers or its longest step,
	// and never more. Time spent waiting for the host's bandwidth limit can be made up too. On a
	// host whose timers are later than Burst, the rate falls short of Rate.
	Burst time.Duration
	// Wake requests a Timer event at that time, unless it is zero. The answer to a Timer event must
	// not request a time that has already come.
	Wake mono.Time
	// State names what the controller is doing, for plots. It may be empty.
	State string

	// ECN is the codepoint for frames from now on, or zero for none. A controller that sets
	// one must slow down for [Event.Marked].
	ECN Codepoint
	// Arrivals requests receive timestamps in [Transmission.Arrived], which add about 20 bytes to
	// each ack. A change costs a ping, and takes a round trip.
	Arrivals bool

	// Repair is how many bytes of copies and parity the transfer window may add for each byte of
	// other frames, within the limits above. [NoRepair] allows none. Zero leaves it to the engine,
	// which uses package breaker.
	Repair float64

	// Target is the rate, in bytes a second, at which the application should produce data, as a
	// media controller sets it for an encoder. It limits nothing. The application sees it as its
	// SendRate, less headers and repair. Zero leaves that to the engine's estimate.
	Target float64
}

// NoRepair is the [Limits.Repair] that allows none.
const NoRepair = -1

// Codepoint is the two bits of explicit congestion notification in an IP header.
type Codepoint uint8

// The codepoints that ask a router to mark a frame instead of dropping it.
const (
	// ECT0 is for a controller that treats a mark as a loss (RFC 3168).
	ECT0 Codepoint = 2
	// ECT1 is for L4S: a controller that expects many marks, and responds a little to each
	// (RFC 9331).
	ECT1 Codepoint = 1
)

// EventKind says what happened. For a kind that it does not know, a controller
// returns its limits unchanged.
type EventKind uint8

const (
	// Start is the first event.
	Start EventKind = iota + 1
	// Sent says that [Event.Sent] has been sent.
	Sent
	// Feedback brings acks, losses, marks or a round-trip sample. Any of them may be
	// absent: a timeout gives only losses, and a ping only a sample.
	Feedback
	// Timer says that [Limits.Wake] has come.
	Timer
	// MTUChanged says that [Event.MTU] is new.
	MTUChanged
	// PathChanged says that either peer has a new IP address. Nothing is in flight, RTT is a guess
	// until the next sample, and a controller should start over as at Start (RFC 9000 section 9.4).
	// Transmission numbers and [Delivery.Total] are not reset.
	PathChanged
)

// Event is an input to a [Controller].
type Event struct {
	Kind EventKind
	Now  mono.Time
	// MTU is the size of a full frame.
	MTU int
	// InFlight is the bytes sent and neither acked nor lost, after the event.
	InFlight int
	// RTT already includes this event's sample.
	RTT *rtt.Estimate

	// Sent is the frame of a Sent event.
	Sent Transmission

	// Acked and Lost are the frames that Feedback takes out of flight, in any order: see [Newest]
	// and [InOrder]. Every transmission appears exactly once, in one of them. Just before
	// PathChanged, all frames in flight are reported Lost.
	Acked, Lost []Transmission
	// LostInError holds the Numbers of spurious losses: frames that were reported lost, but have
	// arrived or are presumed to have. Not every window detects them.
	LostInError []uint64
	// Sample is an RTT sample, or zero. It excludes waits at the hosts: see [rtt.Estimate.Wait].
	// AckDelay is the part of Sample that is no sign of congestion. It is the RFC's ack delay plus
	// BurstDelay. It never exceeds Sample.
	Sample, AckDelay time.Duration
	// BurstDelay is the part of AckDelay that the frame spent queued behind its own burst, which a
	// host sends unpaced if it runs only once per game tick.
	BurstDelay time.Duration
	// Delivery is set when Acked is not empty.
	Delivery Delivery
	// WindowLimited says that the congestion window has held data back since the newest acked frame
	// was sent. Otherwise the acks do not justify a larger window.
	WindowLimited bool

	// ECN and Arrivals say whether the limits of those names take effect. Neither does with a peer
	// that lacks the extension "signals". ECN also has no effect on a socket that cannot set it, or
	// for a while after the path has failed ECN validation (RFC 9000 section 13.4.2).
	ECN, Arrivals bool
	// Marked is, in a Feedback, the number of bytes newly reported with an ECN-CE mark. They are
	// mostly among Acked. Their total never exceeds the bytes sent with a codepoint.
	Marked int
	// HostCongested says, in a Feedback, that several of the host's connections have heavy loss.
	// That suggests a shared bottleneck, which this connection may be filling although it loses
	// little itself.
	HostCongested bool
	// Queued is the length of the send queue after the event: the bytes of messages, on all
	// channels, that have not been sent yet.
	Queued int64
}

// Transmission is one sending of a frame. A retransmission is a new Transmission.
type Transmission struct {
	// Number counts up from 1, and is never reused.
	Number uint64
	At     mono.Time
	Bytes  int
	// Arrived is when an acked frame reached the peer, on the peer's clock, if [Limits.Arrivals]
	// has requested it. Arrived − At is the one-way delay plus an unknown clock offset, which
	// drifts and may be negative. Arrived is zero if unknown, as for a retransmission. The peer may
	// lie.
	Arrived mono.Time
	// Trailing says that the frame was part of a burst, and not its first: it held only copies or
	// parity, or had waited behind the previous frame. A lasting backlog does not count as a burst.
	Trailing bool
}

// Delivery is a sample of the delivery rate, taken over the flight of the newest
// acked frame, as in draft-cheng-iccrg-delivery-rate-estimation.
type Delivery struct {
	// Total is all the bytes ever acked. Prior is what Total was when that
	// frame was sent.
	Total, Prior int64
	// Interval is the time in which Total − Prior was delivered. It is zero if it was too short to
	// trust, as when a frame's ack is mistaken for that of its retransmission.
	Interval time.Duration
	// AppLimited says that the sender had run out of data, so the path may be
	// faster than the sample.
	AppLimited bool
}

// Rate returns the sample in bytes a second, or zero if there is none.
func (d Delivery) Rate() float64 {
	if d.Interval <= 0 {
		return 0
	}
	return float64(d.Total-d.Prior) / d.Interval.Seconds()
}

// Bytes returns the total size of some frames.
func Bytes(frames []Transmission) (total int) {
	for i := range frames {
		total += frames[i].Bytes
	}
	return total
}

// Newest returns the frame that was sent last, or zero if there are none.
func Newest(frames []Transmission) (newest Transmission) {
	for i := range frames {
		if frames[i].Number > newest.Number {
			newest = frames[i]
		}
	}
	return newest
}

// InOrder returns the frames in the order in which they were sent. It copies them only if they are
// out of order.
func InOrder(frames []Transmission) []Transmission {
	byNumber := func(a, b Transmission) int { return cmp.Compare(a.Number, b.Number) }
	if !slices.IsSortedFunc(frames, byNumber) {
		frames = slices.Clone(frames)
		slices.SortFunc(frames, byNumber)
	}
	return frames
}

// Params is what a controller is told about its connection.
type Params struct {
	// Bandwidth is the negotiated limit in bytes a second, or zero for none. The engine enforces it
	// whatever the controller returns.
	Bandwidth float64
	// Seed is the only source of randomness.
	Seed uint64
	// Extensions holds the extensions that both peers have offered.
	Extensions plugin.Extensions
}

// Factory is a congestion plugin. Peers may have different ones.
type Factory struct {
	plugin.Info
	// New makes the controller of one connection.
	New func(Params) Controller
}

// Slot returns [plugin.Congestion].
func (Factory) Slot() plugin.Slot { return plugin.Congestion }

// Wrap returns the plugin with middleware around each controller. The middleware calls next to make
// the inner controller. See [plugin.Derive] for the name, and for what the result keeps.
func (f Factory) Wrap(name string, middleware func(p Params, next func(Params) Controller) Controller) Factory {
	return plugin.Derive(f, name, func(f Factory) Factory {
		next := f.New
		f.New = func(p Params) Controller { return middleware(p, next) }
		return f
	})
}
