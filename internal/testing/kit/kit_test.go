package kit

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/aimd"
)

func TestAReportNamesThePluginThePromiseAndTheSeed(t *testing.T) {
	t.Setenv(seedsVariable, "")
	s := Suite{Plugin: aimd.New(aimd.Config{}), HasNew: true, Trials: []Trial{
		{Name: "thin ice", Seeds: 5, Play: func(r *Run) { r.Require(r.Seed < 3, Once, "message %d arrived twice", 9) }},
	}}
	require.Equal(t, `the congestion plugin "aimd" broke the promise that it delivers no message twice
trial "thin ice", seed 3: message 9 arrived twice`, s.Check(t).Report(subjectOf(s.Plugin)))
}

func TestTheEnvironmentSetsTheNumberOfSeeds(t *testing.T) {
	t.Setenv(seedsVariable, "4")
	var played []uint64
	require.Nil(t, Trial{Seeds: 1, Play: func(r *Run) { played = append(played, r.Seed) }}.Check(t))
	require.Equal(t, []uint64{1, 1, 2, 3, 4}, played)
}

func TestAPanicIsReportedWithItsPlace(t *testing.T) {
	breach := Trial{Seeds: 1, Play: func(r *Run) { _ = r.Bytes(1)[r.Seed] }}.Check(t)
	require.Equal(t, NeverPanics, breach.Promise)
	require.Contains(t, breach.Detail, "index out of range")
	require.Contains(t, breach.Detail, "kit_test.go")
}

func TestAFaultyDescriptionIsNamed(t *testing.T) {
	settings := func(names ...string) plugin.Info {
		info := plugin.Info{Name: "mine", Summary: "one line"}
		for _, name := range names {
			info.Settings = append(info.Settings, plugin.Bool(name, new(bool), "help"))
		}
		return info
	}
	for detail, info := range map[string]plugin.Info{
		"no name":           {},
		"initial must be":   aimd.New(aimd.Config{Initial: -1}).Info,
		"summary":           {Name: "mine"},
		`setting "maxRate"`: settings("maxRate"),
		"two settings":      settings("rate", "rate"),
		"New is nil":        settings("rate"),
	} {
		breach := Suite{Plugin: codec.Factory{Info: info}, HasNew: detail != "New is nil"}.Check(t)
		require.Equal(t, Described, breach.Promise, detail)
		require.Contains(t, breach.Detail, detail)
	}
}

func TestMailNamesWhatIsWrongWithADelivery(t *testing.T) {
	// The messages are reliable, unreliable, reliable and empty, and unreliable.
	for _, c := range []struct {
		name       string
		ordered    bool
		deliveries []int
		broken     Promise
	}{
		{"skipping an unreliable one", true, []int{0, 2, 3}, ""},
		{"any order, if none is promised", false, []int{3, 2, 1, 0}, ""},
		{"skipping a reliable one", true, []int{0, 3}, InOrder},
		{"going back", true, []int{0, 2, 1}, InOrder},
		{"a repeat", false, []int{1, 1}, Once},
		{"a repeat of an empty one", false, []int{2, 2}, Once},
		{"a flipped byte", false, []int{4}, Whole},
		{"a message from nowhere", false, []int{5}, Whole},
	} {
		breach := Trial{Seeds: 1, Play: func(r *Run) {
			m := NewMail(r, c.ordered)
			messages := [][]byte{m.Write(wire.Reliable, 9), m.Write(wire.Unreliable, 9), m.Write(wire.Reliable, 0), m.Write(wire.Unreliable, 9)}
			messages = append(messages, append(simtest.Numbered(0, 8), 0xff), simtest.Numbered(77, 9))
			for _, i := range c.deliveries {
				m.Read(wire.Mode(i%2), messages[i])
			}
		}}.Check(t)
		require.Equal(t, c.broken, promiseOf(breach), c.name)
	}
}

func promiseOf(b *Breach) Promise {
	if b == nil {
		return ""
	}
	return b.Promise
}

type controllerFunc func(*congestion.Event) congestion.Limits

func (f controllerFunc) Handle(e *congestion.Event) congestion.Limits { return f(e) }

// These faults have no monitor to catch them first.
func TestALiveTrialNamesWhatWentWrong(t *testing.T) {
	windowAfter := func(frames uint64, window int) Stack {
		f := aimd.New(aimd.Config{})
		f.New = func(congestion.Params) congestion.Controller {
			limits := congestion.Limits{Window: 1 << 20}
			return controllerFunc(func(e *congestion.Event) congestion.Limits {
				if e.Sent.Number == frames {
					limits.Window = window
				}
				return limits
			})
		}
		return Stack{Plugins: []plugin.Plugin{f}}
	}
	for _, c := range []struct {
		name    string
		stack   Stack
		weather Weather
		broken  Promise
	}{
		{"a dead link", Stack{}, Weather{Link: netsim.LinkConfig{Down: true}}, Connects},
		{"a window that shuts", windowAfter(10, 0), Rough, Arrives},
		{"a window that the engine rejects", windowAfter(10, -1), Rough, Survives},
	} {
		require.Equal(t, c.broken, promiseOf(c.weather.Trial(func(*Run) Stack { return c.stack }).Check(t)), c.name)
	}
}

func TestAnUnflushedCloseIsNotClean(t *testing.T) {
	breach := Trial{Seeds: 1, Play: func(r *Run) {
		l := NewLive(r, Stack{}, Weather{})
		l.Open()
		l.Up.Filter(func(d netsim.Datagram) bool { return len(d.Data) < 100 })
		l.Close()
	}}.Check(t)
	require.Equal(t, Closes, promiseOf(breach))
}

func TestEachWeatherDoesWhatItsNameSays(t *testing.T) {
	drops := map[string]netsim.Fate{
		Rough.Name: netsim.Lost, "a long, narrow link": netsim.Overflowed, "bursts of loss on a LAN": netsim.Lost,
		"a blackout": netsim.BlackedOut, "a falling MTU": netsim.TooBig,
	}
	for _, w := range weathers {
		want, drop := drops[w.Name]
		if !drop {
			continue
		}
		delete(drops, w.Name)
		fates, turn := map[netsim.Fate]int{}, w.turn
		w.turn = func(l *Live) {
			l.Up.Observe(func(p netsim.Passage) { fates[p.Fate]++ })
			if turn != nil {
				turn(l)
			}
		}
		require.Nil(t, w.Trial(func(*Run) Stack { return Stack{} }).Check(t))
		require.Positive(t, fates[want], w.Name)
	}
	require.Empty(t, drops)
}

func TestStepsDoNotCountAgainstASlowPlugin(t *testing.T) {
	require.Nil(t, Trial{Seeds: 1, Play: func(r *Run) {
		l := NewLive(r, Stack{}, Weather{longestStep: 2 * time.Millisecond})
		r.events = maxEvents - 100
		r.Pass(l.Network, time.Second)
	}}.Check(t))
}

func TestOnlyAFairLinkMustDeliverUnreliableMessages(t *testing.T) {
	for fair, broken := range map[bool]Promise{true: Arrives, false: ""} {
		breach := Trial{Seeds: 1, Play: func(r *Run) {
			l := NewLive(r, Stack{}, Weather{})
			l.sides[0].mail[0].Write(wire.Unreliable, 9) // and never sent
			l.RequireModes(fair)
		}}.Check(t)
		require.Equal(t, broken, promiseOf(breach))
	}
}
