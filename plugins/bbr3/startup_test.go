package bbr3_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/plugins/bbr3"
)

// Sections 5.6.2 and 5.6.4.1.
func TestInitialRateIsTheStartupGainTimesTheInitialWindow(t *testing.T) {
	s := flowtest.NewScript(bbr3.New(bbr3.Config{Initial: 20}).New(congestion.Params{}))
	s.Send(1)
	assert.Equal(t, 20.0, s.Frames())
	assert.InEpsilon(t, 2.77*0.99*20*flowtest.MTU/rtt.Assumed.Seconds(), s.Rate, 0.002)
}

// Section 5.3.1.2 and appendix A.1.
func TestStartupEndsAfterThreeRoundsWithoutGrowth(t *testing.T) {
	p := newPipe(t, 0, 100, ms)
	p.pass(101) // the second round begins, at the full rate
	assert.InEpsilon(t, 2.77*pacedBW, p.Rate, 0.002)
	assert.Equal(t, 300*ms, p.until("cruise"))
}

// Section 5.3.1.3.
func TestStartupEndsOnLossOnlyIfItIsHighAndScattered(t *testing.T) {
	for _, c := range []struct {
		name                 string
		flight, apart, inRow int
		ends                 bool
	}{
		{"six ranges", 100, 6, 0, true},
		{"five ranges", 100, 5, 0, false},
		{"one long range", 100, 0, 20, false},
		{"six ranges, but under 2%", 400, 6, 0, false},
	} {
		p := newPipe(t, 0, c.flight, ms)
		p.pass(c.flight + 1)
		p.drop(1)
		p.pass(c.flight / 2)
		p.dropApart(max(c.apart-1, 0))
		p.Lose(c.inRow)
		p.Send(c.inRow)
		require.Equal(t, "startup", p.State, "%s: the recovery has not lasted a round", c.name)
		p.pass(c.flight / 2)
		assert.Equal(t, c.ends, p.State != "startup", c.name)
		if c.ends {
			p.until("refill")
			p.pass(50)
			assert.Equal(t, 100.0, p.Frames(), "BBR.inflight_longterm is the BDP")
		}
	}
}

// Appendix A.7 and A.2.
func TestOnlyLossEndsTheStartupOfAGame(t *testing.T) {
	link := flowtest.Link(10, 600*ms, 100*ms)
	f := flowtest.Start(t, standard, link)
	assert.Equal(t, []string{"startup"}, f.Game(25*time.Second, porous.Unreliable).States)
	link.Loss = 0.3
	require.NoError(t, f.Up.Set(link))
	f.Game(5*time.Second, porous.Unreliable)
	assert.NotEqual(t, "startup", f.Stats().State)
}

// draining returns a flow that leaves Startup with a queue of 50 frames.
func draining(t *testing.T) *pipe {
	p := newPipe(t, 0, 100, ms)
	p.pass(101)
	p.Send(50)
	p.until("drain")
	return p
}

// Section 5.3.2 and appendix A.3.
func TestDrainEndsWhenTheFlightIsTheBDP(t *testing.T) {
	p := draining(t)
	assert.InEpsilon(t, 0.5*pacedBW, p.Rate, 0.002)
	p.drain(49)
	assert.Equal(t, "drain", p.State)
	p.drain(2)
	assert.Equal(t, "cruise", p.State)
}

// Section 5.3.2 and appendix A.4.
func TestDrainEndsAfterMoreThanThreeRounds(t *testing.T) {
	assert.Equal(t, 4*150*ms, draining(t).until("probe down"))
}
