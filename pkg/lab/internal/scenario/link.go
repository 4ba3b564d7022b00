package scenario

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/units"
	"github.com/porous-go/porous/pkg/netsim"
)

const maxPhases = 200_000

// Phase is the state of one direction from a time on.
type Phase struct {
	At     time.Duration
	Config netsim.LinkConfig
}

// Rate returns the bottleneck's mean rate, in bits a second.
func (p Phase) Rate() float64 {
	if p.Config.Trace != nil {
		return p.Config.Trace.Rate()
	}
	return float64(p.Config.Rate)
}

// delay returns the mean one-way delay, in nanoseconds.
func (p Phase) delay() float64 {
	if p.Config.DelayTrace != nil {
		return float64(p.Config.DelayTrace.Mean())
	}
	return float64(p.Config.Delay)
}

// link is a direction's state while its settings are played through.
type link struct {
	netsim.LinkConfig
	queue     queueLimit // in place of Queue and QueuePackets
	blackouts int        // that are in progress
}

func defaultLink() link {
	return link{
		LinkConfig: netsim.LinkConfig{Rate: 20e6, Delay: 25 * time.Millisecond},
		queue:      queueLimit{time: 100 * time.Millisecond},
	}
}

// setting is one key of a link, taking a value at a time.
type setting struct {
	at    time.Duration
	key   string
	apply func(*link)
	where string
}

// aspect is what the setting decides. A trace and the value that it varies replace each other.
func (s setting) aspect() string {
	switch s.key {
	case "trace":
		return "rate"
	case "delay-trace":
		return "delay"
	}
	return s.key
}

// linkKeys are the settings that files and flags share.
var linkKeys = []string{
	"rate", "trace", "delay", "queue", "aqm", "loss", "burst", "loss-at", "jitter", "jitter-model", "reorder", "duplicate", "mtu",
	"police", "police-burst", "batch", "delay-trace",
}

// parseSetting reads the value of one of linkKeys.
func parseSetting(key, text string, traces *traceLoader) (func(*link), error) {
	switch key {
	case "rate":
		rate, err := parseLinkRate(text)
		return func(l *link) { l.Rate, l.Trace = int64(math.Round(rate)), nil }, err
	case "trace":
		trace, err := traces.loadRates(text)
		return func(l *link) { l.Rate, l.Trace = 0, trace }, err
	case "delay":
		delay, err := parseDelay(text)
		return func(l *link) { l.Delay, l.DelayTrace = delay, nil }, err
	case "delay-trace":
		trace, err := traces.loadDelays(text)
		return func(l *link) { l.Delay, l.DelayTrace = 0, trace }, err
	case "queue":
		limit, err := parseQueue(text)
		return func(l *link) { l.queue = limit }, err
	case "aqm":
		return parseAQM(text)
	case "loss":
		share, err := units.Share(text)
		return func(l *link) { l.Loss = share }, err
	case "burst":
		return parseBurst(text)
	case "loss-at":
		exit, err := either("entry", "exit")(text)
		return func(l *link) { l.LossAfterQueue = exit }, err
	case "jitter-model":
		gaussian, err := either("uniform", "gaussian")(text)
		return func(l *link) { l.GaussianJitter = gaussian }, err
	case "jitter":
		jitter, err := parseDelay(text)
		return func(l *link) { l.Jitter = jitter }, err
	case "reorder":
		share, err := units.Share(text)
		return func(l *link) { l.Reorder = share }, err
	case "duplicate":
		share, err := units.Share(text)
		return func(l *link) { l.Duplicate = share }, err
	case "mtu":
		mtu, err := sizeWithin(68, 65535)(text)
		return func(l *link) { l.MTU = mtu }, err
	case "police":
		rate, err := parsePolice(text)
		return func(l *link) { l.Police = int64(math.Round(rate)) }, err
	case "police-burst":
		bytes, err := sizeWithin(minQueue, maxQueue)(text)
		return func(l *link) { l.PoliceBurst = bytes }, err
	case "batch":
		interval, err := parseBatch(text)
		return func(l *link) { l.Batch = interval }, err
	}
	return nil, errors.Errorf("a link has no %s", key)
}

var parseLinkRate = within(units.Rate, 1e3, 100e9, units.FormatRate)

// parsePolice reads none or zero as no policer, so that a change or a sweep can remove one.
func parsePolice(text string) (float64, error) {
	if rate, err := units.Rate(text); fold(text) == "none" || err == nil && rate == 0 {
		return 0, nil
	}
	return parseLinkRate(text)
}

func parseBatch(text string) (time.Duration, error) {
	if fold(text) == "none" {
		return 0, nil
	}
	return parseDelay(text)
}

func parseBurst(text string) (func(*link), error) {
	if _, err := units.Number(text); err == nil {
		frames, err := within(units.Number, 1, 10_000, units.FormatNumber)(text)
		return func(l *link) { l.Burst, l.Fade = frames, 0 }, err
	}
	if _, err := units.Duration(text); err == nil {
		fade, err := timeWithin(time.Millisecond, time.Minute)(text)
		return func(l *link) { l.Burst, l.Fade = 0, fade }, err
	}
	return nil, errors.Errorf("%.40q is not a burst's length; write a number of frames such as 3, or a time such as 20ms", text)
}

// direction is all the settings of one direction.
type direction struct {
	settings []setting
	// repeat starts the settings over after this long, unless it is zero.
	repeat      time.Duration
	repeatWhere string
	// Only the forward direction has moves. They repeat with its settings.
	moves     []Move
	moveWhere string
	// opposite completes the round trip. Without it, the reverse path has the same delay as this
	// one.
	opposite *direction
}

func (d *direction) find(aspect string) (setting, bool) {
	i := slices.IndexFunc(d.settings, func(s setting) bool { return s.aspect() == aspect })
	if i < 0 {
		return setting{}, false
	}
	return d.settings[i], true
}

// replace makes s the only setting of its aspect.
func (d *direction) replace(s setting) {
	d.settings = slices.DeleteFunc(d.settings, func(old setting) bool { return old.aspect() == s.aspect() })
	d.settings = append(d.settings, s)
}

// needsLoss refuses a burst, of losses or of a policer, that would have no effect.
func (d *direction) needsLoss(opposite *direction) error {
	for _, rule := range []struct{ key, needs, advice string }{
		{"burst", "loss", "a burst length needs a loss rate; set the loss too, such as 1%"},
		{"police-burst", "police", "a policer's burst needs a policer; set police too, such as 2mbit"},
	} {
		burst, given := d.find(rule.key)
		_, here := d.find(rule.needs)
		_, there := opposite.find(rule.needs)
		if given && !here && !there {
			return errors.Errorf("%s: %s", burst.where, rule.advice)
		}
	}
	return nil
}

// phases plays the settings through a run, and sizes the queue.
func (d *direction) phases(duration time.Duration) ([]Phase, error) {
	phases, limits, err := d.play(duration)
	if err != nil {
		return nil, err
	}
	return phases, d.sizeQueues(phases, limits, duration)
}

// play returns the phases with their queues' limits, which are not yet in bytes.
func (d *direction) play(duration time.Duration) (phases []Phase, limits []queueLimit, err error) {
	states, err := d.states()
	if err != nil {
		return nil, nil, err
	}
	period := cmp.Or(d.repeat, duration)
	if int64(duration/period)*int64(len(states)) > maxPhases {
		return nil, nil, errors.Errorf("%s: the link would change over %d times; repeat less often", d.repeatWhere, maxPhases)
	}
	for round := time.Duration(0); round < duration; round += period {
		for _, s := range states {
			// A blackout that ends with the run must not last through the drain.
			if s.at <= period && round+s.at <= duration {
				phases = append(phases, Phase{round + s.at, s.LinkConfig})
				limits = append(limits, s.queue)
			}
		}
	}
	return phases, limits, nil
}

type state struct {
	link
	at time.Duration
}

// states returns the link at time zero, and after each time that changes it.
func (d *direction) states() ([]state, error) {
	slices.SortStableFunc(d.settings, func(a, b setting) int { return cmp.Compare(a.at, b.at) })
	states := []state{{link: defaultLink()}}
	blame := "" // only loss and burst can be valid separately and invalid together
	for i, s := range d.settings {
		if last := states[len(states)-1]; s.at > last.at {
			states = append(states, state{last.link, s.at})
		}
		current := &states[len(states)-1]
		s.apply(&current.link)
		current.Down = current.blackouts > 0
		if s.key == "loss" || s.key == "burst" {
			blame = s.where
		}
		if i+1 == len(d.settings) || d.settings[i+1].at > s.at {
			if err := current.Validate(); err != nil {
				return nil, errors.WithMessage(err, blame)
			}
		}
	}
	return states, nil
}

// mean returns the mean of a quantity over a run.
func mean(phases []Phase, duration time.Duration, of func(Phase) float64) float64 {
	var sum float64
	end := duration
	for _, p := range slices.Backward(phases) {
		sum += of(p) * (end - p.At).Seconds()
		end = p.At
	}
	return sum / duration.Seconds()
}
