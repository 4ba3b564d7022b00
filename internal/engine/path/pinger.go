package path

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const (
	// maxPingInterval is for a connection that is busy, or whose last ping has had no answer.
	maxPingInterval = time.Second
	// An idle connection pings less often only with a timeout over the default.
	defaultTimeout = 20 * time.Second
	// maxKeepAlive is the shortest interval that RFC 8085 section 3.5 recommends. It leaves
	// time for repeats before a NAT with a timeout of 30 s forgets the connection.
	maxKeepAlive = 15 * time.Second
	// A silence may be this many times as long as the last. A peer pings within an eighth of its
	// timeout. So if its pings stop reaching us, as when a NAT changes our port, it hears from us
	// in time, though that timeout may be much shorter than ours.
	keepAliveBackoff = 4
	// An incoming stream has fallen silent when a frame is overdue by half its usual gap, plus this
	// margin. The threshold adapts to the stream, since it looks for missing ticks and not for the
	// end of one.
	silenceMargin = 50 * time.Millisecond
)

// KeepAlive returns the time between the pings of an idle connection with this timeout. A peer
// with a shorter one pings sooner, and hears the pongs.
func KeepAlive(timeout time.Duration) time.Duration {
	if timeout <= defaultTimeout {
		return min(maxPingInterval, timeout/8)
	}
	return min(maxPingInterval+(timeout-defaultTimeout)/8, maxKeepAlive)
}

// Pinger decides when to ping. Pings keep a connection alive, and measure its RTT when no acks do
// (POROUS section 3.1.3). They also carry updates ("news"), such as a flow control grant, which are
// repeated until a pong confirms them.
//
// A ping's stamp counts microseconds from the connection's opening. That orders the updates, and
// gives an RTT sample from any pong without a record of each ping.
type Pinger struct {
	openedAt  mono.Time
	keepAlive time.Duration
	pingAt    mono.Time

	// The stamps of our newest ping, of the newest that was answered, and of the
	// first that carried the latest news.
	sent, answered, news uint64
	// peerStamp is the stamp of the peer's newest ping.
	peerStamp uint64
	// pongOwed is when that ping arrived, until it is answered.
	pongOwed mono.Time
	// announced says that the next ping has news of its own.
	announced bool
	// idle says that the next ping is a keepalive, which may be further off than a busy connection's.
	idle bool
	// repeated says that the newest ping followed one that had no answer.
	repeated bool

	// The peer's data last arrived at dataAt, and lately no more than dataGap nanoseconds apart.
	dataGap          int32
	dataAt, silentAt mono.Time
	// quietSince is the time of the last data, ack, pong, or ping of the peer's.
	quietSince mono.Time
}

// NewPinger returns the pinger of a connection that opens now, and would end after
// this long a silence. Its first ping is due at once.
func NewPinger(now mono.Time, timeout time.Duration) Pinger {
	return Pinger{openedAt: now, keepAlive: KeepAlive(timeout), pingAt: now, dataAt: now, dataGap: int32(maxPingInterval), quietSince: now}
}

func (p *Pinger) interval() time.Duration { return min(p.keepAlive, maxPingInterval) }

// waitAfter returns how long the next silence may last, after one that ended at this time.
func (p *Pinger) waitAfter(silenceEnd mono.Time) time.Duration {
	if p.repeated { // an outage made this silence, so it does not show what the peer tolerates
		return p.interval()
	}
	return min(max(keepAliveBackoff*silenceEnd.Sub(p.quietSince), p.interval()), p.keepAlive)
}

// Idle reports whether the pinger needs to be told of activity.
func (p *Pinger) Idle() bool { return p.idle }

// OnActivity leaves the idle state, so that the next ping follows within a busy connection's
// interval.
func (p *Pinger) OnActivity(now mono.Time) {
	p.quietSince = now
	if p.idle {
		p.pingAt = min(p.pingAt, now.Add(p.interval()))
		p.idle = false
	}
}

// Deadline returns when the next ping is due.
func (p *Pinger) Deadline() mono.Time { return mono.Earliest(p.pingAt, p.silentAt) }

// Announce makes a ping due now. It is repeated until it is answered.
func (p *Pinger) Announce(now mono.Time) {
	p.pingAt = now
	p.announced = true
	p.idle = false
}

// OnData records the arrival of a data frame, and schedules a ping for when the stream falls
// silent. A NAT may have changed our port, and a host that only receives would send nothing from
// which the peer could learn the new one.
func (p *Pinger) OnData(arrived mono.Time, e *rtt.Estimate) {
	gap := arrived.Sub(p.dataAt)
	if gap < time.Millisecond && p.silentAt != 0 {
		return // one burst
	}
	gap = min(max(gap, time.Duration(p.dataGap)*7/8), maxPingInterval)
	p.dataAt = arrived
	p.dataGap = int32(gap)
	p.silentAt = arrived.Add(gap*3/2 + silenceMargin + e.Timeout() - e.Smoothed)
}

// Answered reports whether any ping has had a pong.
func (p *Pinger) Answered() bool { return p.answered > 0 }

// Confirmed reports whether the peer has answered the latest news.
func (p *Pinger) Confirmed() bool { return p.answered >= p.news }

// UnconfirmedSince returns when the latest news was first sent, or zero if the peer has answered it.
func (p *Pinger) UnconfirmedSince() mono.Time {
	if p.Confirmed() {
		return 0
	}
	return p.timeOf(p.news)
}

// Postpone puts the next ping off, since an ack has measured the round trip.
func (p *Pinger) Postpone(now mono.Time) {
	p.postponeBy(now, p.interval())
}

func (p *Pinger) postponeBy(now mono.Time, wait time.Duration) {
	p.quietSince = now
	if p.Confirmed() && !p.announced {
		p.pingAt = now.Add(wait)
		p.idle = wait > maxPingInterval
	}
}

// Ping returns the stamp of a ping that leaves now. rto is how long its pong can take.
func (p *Pinger) Ping(now mono.Time, hasNews bool, rto time.Duration) (stamp uint64) {
	p.repeated = p.answered < p.sent
	p.sent = max(p.sent+1, 1+uint64(now.Sub(p.openedAt)/time.Microsecond))
	silent := p.silentAt.Due(now)
	if hasNews || p.announced || silent {
		p.news = p.sent
		p.announced = false
	}
	if silent {
		p.silentAt = 0
	}
	wait := p.interval()
	if !p.Confirmed() {
		// The peer may be waiting for the news, so repeat it soon, and then back off.
		wait = min(wait, max(rto, time.Duration(p.sent-p.news)*time.Microsecond))
	}
	p.pingAt = now.Add(wait)
	p.idle = false
	return p.sent
}

// HandlePing reports whether the ping is the newest so far. An older one is stale.
func (p *Pinger) HandlePing(arrived mono.Time, stamp uint64) bool {
	if stamp <= p.peerStamp {
		return false
	}
	p.peerStamp = stamp
	p.pongOwed = arrived
	if p.idle {
		// Our pong serves as our keepalive, so a radio wakes once for both sides. But only a ping
		// of our own measures the path, so that still leaves within two keepalives.
		p.pingAt = min(arrived.Add(p.waitAfter(arrived)), p.timeOf(p.sent).Add(2*p.keepAlive))
	}
	if p.answered == p.sent { // otherwise the two pings have crossed, and ours has ended the silence
		p.quietSince = arrived
	}
	return true
}

// PollPong returns the stamp to answer and when it arrived, once.
func (p *Pinger) PollPong() (stamp uint64, arrived mono.Time, ok bool) {
	arrived, p.pongOwed = p.pongOwed, 0
	return p.peerStamp, arrived, arrived != 0
}

// HandlePong returns when the ping left, unless the pong is stale or newer than any ping.
func (p *Pinger) HandlePong(now mono.Time, stamp uint64) (sentAt mono.Time, ok bool) {
	if stamp <= p.answered || stamp > p.sent {
		return 0, false
	}
	p.answered = stamp
	sentAt = p.timeOf(stamp)
	p.postponeBy(now, p.waitAfter(sentAt))
	return sentAt, true
}

func (p *Pinger) timeOf(stamp uint64) mono.Time {
	return p.openedAt.Add(time.Duration(stamp-1) * time.Microsecond)
}
