package windowtest

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/sentinel"
)

// Each of these is a sound window with one fault.
type (
	acksTheGap      struct{ window.Window }
	acksTheRefused  struct{ window.Window }
	acksTwice       struct{ window.Window }
	forgetsLosses   struct{ window.Window }
	samplesAnything struct{ window.Window }
	rejectsAcks     struct{ window.Window }
	trustsAcks      struct{ window.Window }
	overfills       struct{ window.Window }
	acksForEver     struct{ window.Window }
	staysDue        struct{ window.Window }
	countsInNextID  struct {
		window.Window
		calls uint32
	}
	shutsAtTheWrap struct {
		window.Window
		shut bool
	}
	keepsTheBlock struct {
		window.Window
		last []byte
	}
	readsTheClock struct {
		window.Window
		began time.Time
	}
)

func (w acksTheGap) OnArrival(now mono.Time, id uint32) bool {
	w.Window.OnArrival(now, id-1)
	return w.Window.OnArrival(now, id)
}

func (w acksTheRefused) OnArrival(now mono.Time, id uint32) bool {
	return w.Window.OnArrival(now, id) && id%50 != 0
}

func (w acksTwice) OnAck(now mono.Time, block []byte, r *window.Report) error {
	defer func() { r.Verdicts = slices.Repeat(r.Verdicts, 2) }()
	return w.Window.OnAck(now, block, r)
}

func (forgetsLosses) Review(mono.Time, *window.Report) {}
func (forgetsLosses) Deadline() mono.Time              { return 0 }

func (w samplesAnything) OnAck(now mono.Time, block []byte, r *window.Report) error {
	err := w.Window.OnAck(now, block, r)
	for _, v := range r.Verdicts {
		if v.Fate == window.Acked {
			r.Sampled = v.Number
		}
	}
	return err
}

func (w rejectsAcks) OnAck(now mono.Time, block []byte, r *window.Report) error {
	if len(block) > 12 {
		return wire.ErrMalformed
	}
	return w.Window.OnAck(now, block, r)
}

func (w trustsAcks) OnAck(now mono.Time, block []byte, r *window.Report) error {
	return w.Window.OnAck(now, slices.Concat(block[:5], block[5:]), r)
}

func (w overfills) AppendAck(dst []byte, now mono.Time, room int) []byte {
	return append(w.Window.AppendAck(dst, now, room), make([]byte, room)...)
}

func (acksForEver) AckDue() mono.Time { return mono.Start }
func (staysDue) Deadline() mono.Time  { return mono.Start }

func (w *countsInNextID) NextID() (uint32, bool) {
	w.calls++
	return w.calls, true
}

func (w *shutsAtTheWrap) NextID() (uint32, bool) {
	id, ok := w.Window.NextID()
	w.shut = w.shut || id == 0
	return id, ok && !w.shut
}

// OnAck reads each block one call late.
func (w *keepsTheBlock) OnAck(now mono.Time, block []byte, r *window.Report) error {
	block, w.last = w.last, block
	if block == nil {
		return nil
	}
	return w.Window.OnAck(now, block, r)
}

func (w *readsTheClock) AppendAck(dst []byte, now mono.Time, room int) []byte {
	return w.Window.AppendAck(dst, now.Add(time.Since(w.began)), room)
}

var faults = []struct {
	name   string
	broken kit.Promise
	tamper func(window.Window) window.Window
}{
	{"acks what never came", acksTruly, func(w window.Window) window.Window { return acksTheGap{w} }},
	{"acks what it refused", acksTruly, func(w window.Window) window.Window { return acksTheRefused{w} }},
	{"acks twice", judgesOnce, func(w window.Window) window.Window { return acksTwice{w} }},
	{"never declares a loss", judgesAll, func(w window.Window) window.Window { return forgetsLosses{w} }},
	{"samples a retransmission", samplesTruly, func(w window.Window) window.Window { return samplesAnything{w} }},
	{"cannot read a long ack", readsOwnAcks, func(w window.Window) window.Window { return rejectsAcks{w} }},
	{"trusts an ack's length", kit.NeverPanics, func(w window.Window) window.Window { return trustsAcks{w} }},
	{"overfills the room", fitsRoom, func(w window.Window) window.Window { return overfills{w} }},
	{"always has an ack due", finishesAcks, func(w window.Window) window.Window { return acksForEver{w} }},
	{"never moves its deadline", reviewsLater, func(w window.Window) window.Window { return staysDue{w} }},
	{"counts in NextID", steadyNextID, func(w window.Window) window.Window { return &countsInNextID{Window: w} }},
	{"shuts for good at the wrap-around", reopens, func(w window.Window) window.Window { return &shutsAtTheWrap{Window: w} }},
	{"keeps a borrowed ack", kit.KeepsNothing, func(w window.Window) window.Window { return &keepsTheBlock{Window: w} }},
	{"reads the wall clock", kit.Repeatable, func(w window.Window) window.Window { return &readsTheClock{w, time.Now()} }},
}

func tamperedSentinel(tamper func(window.Window) window.Window) window.Factory {
	f := sentinel.New(sentinel.Config{})
	sound := f.New
	f.New = func(p window.Params) window.Window { return tamper(sound(p)) }
	return f
}

func TestNamesThePromiseThatEachFaultBreaks(t *testing.T) {
	for _, fault := range faults {
		t.Run(fault.name, func(t *testing.T) {
			kit.RequireBreach(t, suite(tamperedSentinel(fault.tamper)).Check(t), fault.broken, "")
		})
	}
}

func TestPassesASoundWindowThatIsOftenFull(t *testing.T) {
	Run(t, sentinel.New(sentinel.Config{Window: 8}))
}

func TestTellsApartTwoEndsWithTheSameFirstID(t *testing.T) {
	trial := kit.Trial{Seeds: 1, Play: func(r *kit.Run) {
		f, estimate := watch(r, sentinel.New(sentinel.Config{})), rtt.New()
		params := window.Params{FirstID: 7, PeerFirstID: 7, RTT: &estimate}
		a, b := f.New(params), f.New(params)
		for _, w := range []window.Window{a, b} {
			w.OnSent(window.Sent{Number: 1, ID: 7, At: mono.Start})
		}
		b.OnArrival(mono.Start, 7)
		var report window.Report
		err := a.OnAck(mono.Start, b.AppendAck(nil, mono.Start, window.MinAckRoom), &report)
		r.Require(err == nil && len(report.Verdicts) == 1, judgesAll, "%v, %+v", err, report)
	}}
	require.Nil(t, trial.Check(t))
}

func TestFindsAFaultWithAnExtensionAndOneWithout(t *testing.T) {
	for agreed, trial := range map[bool]string{true: "a flood of frames", false: "a flood of frames, with no extension agreed"} {
		f := sentinel.New(sentinel.Config{})
		sound := f.New
		f.Extensions = "sentinel.new"
		f.New = func(p window.Params) window.Window {
			if p.Extensions.Has("sentinel.new") == agreed {
				return acksTwice{sound(p)}
			}
			return sound(p)
		}
		breach := suite(f).Check(t)
		require.NotNil(t, breach)
		require.Equal(t, trial, breach.Trial)
	}
}
