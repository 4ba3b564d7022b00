package timing

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

// Ack-only frames that are closer together than clockInterval may congest the reverse path, so some
// carry a timestamp for the peer's [AckFrequency]. At most one in each interval does, and until the
// peer asks for a gap, at most one in acksPerClock.
const (
	clockInterval = 25 * time.Millisecond
	acksPerClock  = 8
)

// Acker decides when acks are sent, and gives each its timing. It spaces ack-only frames as the
// peer's [AckFrequency] has asked, and delays an ack so that it can be piggybacked. The zero Acker
// does none of that.
type Acker struct {
	gap                           time.Duration
	arrivedAt, ackedAt, stampedAt mono.Time
	unstamped                     int32
	// Enabled says that the peer has [format.ExtensionTiming].
	Enabled   bool
	piggyback piggyback
}

// SetGap sets the minimum time that the peer wants between any ack and the next ack-only frame.
func (a *Acker) SetGap(gap time.Duration) { a.gap = min(gap, maxAckGap) }

// OnArrival takes the arrival time of a frame that the window has accepted, and the ack delay that
// the window allows for it.
func (a *Acker) OnArrival(arrived mono.Time, maxAckDelay time.Duration) {
	a.piggyback.onArrival(arrived.Sub(a.arrivedAt), maxAckDelay)
	a.arrivedAt = arrived
}

// OnLossyPath says that some of the peer's frames were lost recently, which ends any extra ack
// delay.
func (a *Acker) OnLossyPath() { a.piggyback.steady = 0 }

// OnMessageSent says that a frame with application data has been sent, other than under an old ID.
func (a *Acker) OnMessageSent(now mono.Time) { a.piggyback.onSent(now) }

// Due returns when to send an ack that the window wants sent at the time wanted. Zero means no ack.
func (a *Acker) Due(wanted mono.Time) mono.Time {
	if wanted == 0 {
		return 0
	}
	wanted = a.piggyback.postpone(wanted)
	if a.gap == 0 {
		return wanted
	}
	return max(wanted, a.ackedAt.Add(a.gap))
}

// Answer returns the timing of a reply that is sent now, to a frame that arrived at the given time.
func (a *Acker) Answer(now, arrived mono.Time, host *Host) format.Timing {
	if !a.Enabled {
		return format.Timing{}
	}
	return format.Timing{Lateness: host.announcedLateness(now) + a.piggyback.extraDelay(now, host), Held: now.Sub(arrived)}
}

// Timing returns the timing of an ack that would be sent now. bare says that the frame is ack-only.
func (a *Acker) Timing(now mono.Time, host *Host, bare bool) format.Timing {
	t := a.Answer(now, a.arrivedAt, host)
	dense := a.gap > 0 || now.Sub(a.ackedAt) < clockInterval && a.unstamped == acksPerClock-1
	if a.Enabled && bare && dense && now.Sub(a.stampedAt) >= clockInterval {
		t.Clock = microseconds(now)
		t.HasClock = true
	}
	return t
}

// OnAckSent says that an ack has left with this timing.
func (a *Acker) OnAckSent(now mono.Time, t *format.Timing, host *Host) {
	a.piggyback.announced = max(t.Lateness-host.announcedLateness(now), 0)
	a.ackedAt = now
	a.unstamped = min(a.unstamped+1, acksPerClock-1)
	if t.HasClock {
		a.stampedAt = now
		a.unstamped = 0
	}
}

func microseconds(t mono.Time) uint32 { return uint32(t / mono.Time(time.Microsecond)) }
