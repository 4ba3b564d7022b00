package binary_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/plugins/binary"
)

const (
	ms    = time.Millisecond
	quick = 50 * ms
	slow  = 400 * ms
)

// path plays the engine's part.
type path struct {
	congestion.Limits
	t          *testing.T
	controller congestion.Controller
	now        mono.Time
	event      congestion.Event
	rtt        rtt.Estimate
}

func newPath(t *testing.T) *path {
	p := &path{t: t, controller: binary.New(binary.Config{}).New(congestion.Params{}), now: mono.Start}
	p.tell(congestion.Event{Kind: congestion.Start})
	return p
}

func (p *path) tell(e congestion.Event) {
	p.event, p.event.Now, p.event.RTT = e, p.now, &p.rtt
	p.Limits = p.controller.Handle(&p.event)
}

func (p *path) wait(d time.Duration) {
	end := p.now.Add(d)
	for p.Wake.Due(end) {
		p.now = p.Wake
		p.tell(congestion.Event{Kind: congestion.Timer})
		if p.Wake.Due(p.now) {
			require.Fail(p.t, "it asked to be woken at a time that has come")
		}
	}
	p.now = end
}

func (p *path) sample(rtt time.Duration) {
	p.tell(congestion.Event{Kind: congestion.Feedback, Sample: rtt})
}

func (p *path) send() congestion.Transmission {
	frame := congestion.Transmission{At: p.now}
	p.tell(congestion.Event{Kind: congestion.Sent, Sent: frame})
	return frame
}

func (p *path) ack(frames ...congestion.Transmission) {
	p.tell(congestion.Event{Kind: congestion.Feedback, Acked: frames})
}

func (p *path) samples(rtt time.Duration) {
	for range 50 {
		p.sample(rtt)
	}
}

// relapse has conditions turn bad for an instant, and returns how long bad mode lasts.
func (p *path) relapse() time.Duration {
	p.samples(slow)
	p.samples(quick)
	require.Equal(p.t, "bad", p.State)
	lasts := p.Wake.Sub(p.now)
	p.wait(lasts)
	require.Equal(p.t, "good", p.State)
	return lasts
}

func TestStartsInGoodModeWithFourSecondsToRecover(t *testing.T) {
	p := newPath(t)
	require.Equal(t, congestion.Limits{Window: congestion.Unlimited, Gap: time.Second / 30, State: "good"}, p.Limits)
	p.wait(9 * time.Second)
	require.Equal(t, 2*4*time.Second, p.relapse())
}

func TestAverageGoesATenthOfTheWayToEachSample(t *testing.T) {
	p := newPath(t)
	p.sample(200 * ms)
	p.sample(700 * ms)
	require.Equal(t, "good", p.State, "an average of 250 ms has not passed the threshold")
	p.sample(260 * ms)
	require.Equal(t, congestion.Limits{Window: congestion.Unlimited, Gap: time.Second / 10, State: "bad"}, p.Limits)
}

func TestRecoveryTimeDoublesAfterShortGoodPeriodsUpToAMinute(t *testing.T) {
	p := newPath(t)
	for _, want := range []time.Duration{8, 16, 32, 60, 60} {
		p.wait(10*time.Second - ms)
		require.Equal(t, want*time.Second, p.relapse())
	}
}

func TestRecoveryTimeHalvesForEachTenSecondsDownToOne(t *testing.T) {
	p := newPath(t)
	for range 4 {
		p.relapse()
	}
	for _, step := range []struct{ period, want time.Duration }{
		{10 * time.Second, 30 * time.Second},
		{29 * time.Second, 7500 * ms},
		{30 * time.Second, time.Second},
		{24 * time.Hour, time.Second},
	} {
		p.wait(step.period)
		require.Equal(t, step.want, p.relapse())
	}
}

func TestBadConditionsRestartTheRecoveryWithoutDoublingIt(t *testing.T) {
	p := newPath(t)
	p.samples(slow)
	p.samples(quick)
	p.wait(7 * time.Second)
	require.Equal(t, 8*time.Second, p.relapse())
}

func TestSilencePastTheThresholdIsBad(t *testing.T) {
	p := newPath(t)
	p.sample(quick)
	first := p.send()
	p.wait(250 * ms)
	require.Equal(t, "good", p.State)
	p.wait(ms)
	require.Equal(t, "bad", p.State)

	second := p.send()
	p.wait(time.Minute)
	last := p.send()
	p.tell(congestion.Event{Kind: congestion.Feedback, Lost: []congestion.Transmission{second}})
	p.ack(first)
	require.Zero(t, p.Wake, "the second frame is overdue too, and its loss is no answer")
	p.ack(last)
	require.Equal(t, p.now.Add(8*time.Second), p.Wake)
}

func TestLostFrameIsNotSilenceOnceSomethingNewerIsAnswered(t *testing.T) {
	for name, answer := range map[string]func(*path){
		"frame": func(p *path) { frame := p.send(); p.wait(quick); p.ack(frame) },
		"ping":  func(p *path) { p.wait(quick); p.sample(quick) },
	} {
		p := newPath(t)
		p.send()
		p.wait(100 * ms)
		answer(p)
		p.wait(time.Minute)
		require.Equal(t, "good", p.State, name)
	}
}

func TestLongSilenceAllocatesNothing(t *testing.T) {
	p := newPath(t)
	require.Zero(t, testing.AllocsPerRun(1, func() {
		for range 10_000 {
			p.send()
			p.wait(ms)
		}
	}))
}

func TestUnknownEventChangesNothing(t *testing.T) {
	p := newPath(t)
	p.send()
	before := p.Limits
	p.now = p.now.Add(time.Second)
	p.tell(congestion.Event{Kind: 200})
	require.Equal(t, before, p.Limits)
}

func TestBadModeCannotBeTheFaster(t *testing.T) {
	err := binary.New(binary.Config{Good: 5}).Err
	require.ErrorIs(t, err, plugin.ErrInvalid)
	require.ErrorContains(t, err, "bad must be at most good, which is 5, not 10")
}

func TestWaitsAtTheHostsAreNotSilence(t *testing.T) {
	p := newPath(t)
	p.rtt.Wait = 200 * ms
	p.sample(quick)
	sentAt := p.send().At
	require.Equal(t, sentAt.Add(450*ms+1), p.Wake)
}
