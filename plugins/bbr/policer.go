package bbr

import (
	"math"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	minIntervalRounds, maxIntervalRounds = 4, 16
	// An interval is lossy when it loses this much for each byte that it delivers.
	heavyLoss = 0.2
	// Two rates are consistent if they are within an eighth, or within 4 kbit/s.
	consistentShare, consistentRate = 1.0 / 8, 4000 / 8
	policedRounds                   = 48
)

// policer detects a token-bucket policer, whose bursts make the path seem faster than it is. The
// sign is two intervals in a row with heavy loss at the same delivery rate.
type policer struct {
	// limit is the policed rate, or zero. lastRate is the previous interval's delivery rate.
	limit, lastRate float64
	interval        interval
}

// interval runs from one loss to another, so that the bucket is empty at both ends.
type interval struct {
	since                   mono.Time
	delivered, lost, rounds int64
}

func (p *policer) onFeedback(e *congestion.Event, newRound, appLimited bool) {
	s := &p.interval
	if newRound {
		s.rounds++
	}
	switch {
	case len(e.LostInError) > 0:
		// A stall that times out a whole flight looks like a policer until its acks come.
		*p = policer{}
	case p.limit > 0:
		if s.rounds >= policedRounds {
			*p = policer{}
		}
	case appLimited || s.since != 0 && s.rounds > maxIntervalRounds:
		*p = policer{}
	case s.since == 0:
		if len(e.Lost) > 0 {
			*s = interval{since: e.Now}
		}
	default:
		s.delivered += int64(congestion.Bytes(e.Acked))
		s.lost += int64(congestion.Bytes(e.Lost))
		if len(e.Lost) > 0 && s.rounds >= minIntervalRounds && float64(s.lost) >= heavyLoss*float64(s.delivered) {
			p.endInterval(e)
		}
	}
}

func (p *policer) endInterval(e *congestion.Event) {
	elapsed := e.Now.Sub(p.interval.since)
	if elapsed <= e.RTT.Granularity {
		return
	}
	rate := float64(p.interval.delivered) / elapsed.Seconds()
	if p.lastRate > 0 && math.Abs(rate-p.lastRate) <= max(consistentShare*p.lastRate, consistentRate) {
		p.limit = (rate + p.lastRate) / 2
	}
	p.lastRate = rate
	p.interval = interval{since: e.Now}
}
