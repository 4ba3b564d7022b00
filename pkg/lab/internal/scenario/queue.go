package scenario

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

const (
	minQueue        = 1500 // one packet
	maxQueue        = 1 << 30
	maxQueuePackets = 500_000 // of full size, these are within maxQueue
)

// queueLimit is a queue's limit in the one unit that it was given in.
type queueLimit struct {
	time           time.Duration
	bdps           float64
	bytes, packets int
}

func parseQueue(text string) (limit queueLimit, err error) {
	const advice = "write a time such as 100ms, or a size such as 150kB, 100p (packets) or 2bdp"
	switch {
	case reads(units.Number, text):
		err = errors.Errorf("%.40q has no unit; %s", text, advice)
	case reads(units.Duration, text):
		limit.time, err = timeWithin(time.Microsecond, time.Hour)(text)
	case reads(units.Size, text):
		limit.bytes, err = sizeWithin(minQueue, maxQueue)(text)
	case reads(units.Packets, text):
		limit.packets, err = within(units.Packets, 1, maxQueuePackets, units.FormatPackets)(text)
	case reads(units.BDPs, text):
		limit.bdps, err = within(units.BDPs, 0.001, 10_000, units.FormatBDPs)(text)
	default:
		err = errors.Errorf("%.40q is not a queue's limit; %s", text, advice)
	}
	return limit, err
}

func reads[T int | float64 | time.Duration](parse parser[T], text string) bool {
	_, err := parse(text)
	return err == nil
}

func parseAQM(text string) (func(*link), error) {
	names := []string{"droptail", "codel", "fq_codel", "dualpi2"}
	const codel, fqCoDel, dualPI2 = 1, 2, 3
	letters := func(word string) string { return strings.ReplaceAll(fold(word), "-", "") }
	aqm := slices.IndexFunc(names, func(name string) bool { return letters(name) == letters(text) })
	if aqm < 0 {
		return nil, errors.Errorf("%.40q is unknown; write %s", text, list(names, "or"))
	}
	return func(l *link) {
		l.CoDel = aqm == codel
		l.FQCoDel = aqm == fqCoDel
		l.DualPI2 = aqm == dualPI2
	}, nil
}

// sizeQueues gives each phase its limit. A time or a BDP goes by the means over the run,
// since a real buffer keeps its size while the link changes.
func (d *direction) sizeQueues(phases []Phase, limits []queueLimit, duration time.Duration) error {
	rate := mean(phases, duration, Phase.Rate)
	back := phases
	if d.opposite != nil && slices.ContainsFunc(limits, func(l queueLimit) bool { return l.bdps > 0 }) {
		var err error
		back, _, err = d.opposite.play(duration)
		if err != nil {
			return err
		}
	}
	roundTrip := (mean(phases, duration, Phase.delay) + mean(back, duration, Phase.delay)) / float64(time.Second)
	for i, limit := range limits {
		config := &phases[i].Config
		if limit.time == 0 && limit.bdps == 0 { // in bytes, in packets, or unlimited
			config.Queue = limit.bytes
			config.QueuePackets = limit.packets
			continue
		}
		seconds := cmp.Or(limit.time.Seconds(), limit.bdps*roundTrip)
		bytes := rate / 8 * seconds
		if bytes > maxQueue {
			queue, _ := d.find("queue")
			return errors.Errorf("%s: a queue of %s s at %s is over %s; shorten it", cmp.Or(queue.where, "the default queue"),
				units.FormatNumber(seconds), units.FormatRate(rate), units.FormatSize(maxQueue))
		}
		config.Queue = max(int(math.Round(bytes)), minQueue)
	}
	return nil
}
