package sequencingtest

import (
	"testing"
	"time"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/ordered"
)

// tampered is a sound sequencer, with some of its methods replaced.
type tampered struct {
	sequencing.Params
	sound        sequencing.Sequencer
	admit        func(mono.Time, sequencing.Message) (sequencing.Label, bool)
	receive      func(mono.Time, *wire.Chunk) error
	appendSignal func([]byte, mono.Time) ([]byte, bool)
	onTimer      func(mono.Time)
}

func (s *tampered) Admit(now mono.Time, m sequencing.Message) (sequencing.Label, bool) {
	return s.admit(now, m)
}
func (s *tampered) Receive(now mono.Time, c *wire.Chunk) error { return s.receive(now, c) }
func (s *tampered) AppendSignal(dst []byte, now mono.Time) ([]byte, bool) {
	return s.appendSignal(dst, now)
}
func (s *tampered) OnTimer(now mono.Time) { s.onTimer(now) }

func (s *tampered) afterAdmit(change func(mono.Time, sequencing.Message, *sequencing.Label)) {
	s.admit = func(now mono.Time, m sequencing.Message) (label sequencing.Label, ok bool) {
		label, ok = s.sound.Admit(now, m)
		if ok {
			change(now, m, &label)
		}
		return label, ok
	}
}

// beforeReceive shows a chunk to keep, which may change it or have it dropped.
func (s *tampered) beforeReceive(keep func(*wire.Chunk) bool) {
	s.receive = func(now mono.Time, c *wire.Chunk) error {
		if !keep(c) {
			return nil
		}
		return s.sound.Receive(now, c)
	}
}

var faults = []struct {
	name   string
	broken kit.Promise
	tamper func(*tampered)
}{
	{"loses a chunk", kit.Arrives, func(s *tampered) {
		s.beforeReceive(func(c *wire.Chunk) bool { return c.Offset < 4000 })
	}},
	{"delivers twice", kit.Once, func(s *tampered) {
		s.beforeReceive(func(c *wire.Chunk) bool { return !c.Whole() || c.Size == 0 || s.Queue.DeliverChunk(c) == nil })
	}},
	{"delivers a fragment as a message", kit.Whole, func(s *tampered) {
		s.beforeReceive(func(c *wire.Chunk) bool {
			c.Size, c.Offset = uint32(len(c.Data)), 0
			return true
		})
	}},
	{"waits for nothing", kit.InOrder, func(s *tampered) {
		s.afterAdmit(func(_ mono.Time, _ sequencing.Message, l *sequencing.Label) { l.Dependency = 0 })
	}},
	{"shuts its window for good", reopens, func(s *tampered) {
		s.beforeReceive(func(c *wire.Chunk) bool { return !c.Signal })
	}},
	{"keeps a borrowed fragment", kit.KeepsNothing, func(s *tampered) {
		var held []wire.Chunk
		s.receive = func(now mono.Time, c *wire.Chunk) (err error) {
			held = append(held, *c)
			if int(c.Offset)+len(c.Data) >= int(c.Size) {
				for i := range held {
					err = s.sound.Receive(now, &held[i])
				}
				held = nil
			}
			return err
		}
	}},
	{"reads the wall clock", kit.Repeatable, func(s *tampered) {
		began := time.Now()
		s.beforeReceive(func(c *wire.Chunk) bool { return c.Mode == wire.Reliable || time.Since(began) < time.Minute })
	}},
	{"does not wrap its IDs", labelsValidly, func(s *tampered) {
		s.afterAdmit(func(_ mono.Time, _ sequencing.Message, l *sequencing.Label) { l.ID += 1 << wire.MessageIDs })
	}},
	{"takes a duplicate for a lie", trustsHonesty, func(s *tampered) {
		seen := map[[2]uint32]bool{}
		s.receive = func(now mono.Time, c *wire.Chunk) error {
			if key := [2]uint32{c.ID, c.Offset}; !seen[key] {
				seen[key] = !c.Signal
				return s.sound.Receive(now, c)
			}
			return wire.ErrMalformed
		}
	}},
	{"trusts a signal's length", kit.NeverPanics, func(s *tampered) {
		s.beforeReceive(func(c *wire.Chunk) bool { return !c.Signal || len(c.Data[4:]) < 100 })
	}},
	{"writes too long a signal", fitsSignal, func(s *tampered) {
		s.Port.Signal()
		s.appendSignal = func(dst []byte, _ mono.Time) ([]byte, bool) {
			return append(dst, make([]byte, sequencing.MaxSignal+1)...), false
		}
	}},
	{"signals without end", kit.Rests, func(s *tampered) {
		s.Port.Signal()
		s.appendSignal = func(dst []byte, _ mono.Time) ([]byte, bool) { return append(dst, 0), false }
	}},
	{"never moves its timer", wakesLater, func(s *tampered) {
		s.onTimer = s.Port.Wake
		s.Port.Wake(mono.Start)
	}},
	{"never settles what it keeps", kit.Settles, func(s *tampered) {
		s.afterAdmit(func(_ mono.Time, _ sequencing.Message, l *sequencing.Label) { l.Keep = true })
	}},
	{"repairs what it has settled", handlesFairly, func(s *tampered) {
		var last sequencing.Handle
		s.afterAdmit(func(_ mono.Time, m sequencing.Message, l *sequencing.Label) {
			if last != nil {
				last.Repair(0, 0)
				last.Settle(true)
				last.Repair(0, 0)
			}
			l.Keep, last = true, m.Handle
		})
	}},
}

func tamperedOrdered(tamper func(*tampered)) sequencing.Factory {
	f := ordered.New(ordered.Config{})
	construct := f.New
	f.New = func(p sequencing.Params) sequencing.Sequencer {
		sound := construct(p)
		s := &tampered{p, sound, sound.Admit, sound.Receive, sound.AppendSignal, sound.OnTimer}
		tamper(s)
		return s
	}
	return f
}

func TestNamesThePromiseThatEachFaultBreaks(t *testing.T) {
	for _, fault := range faults {
		t.Run(fault.name, func(t *testing.T) {
			kit.RequireBreach(t, suite(tamperedOrdered(fault.tamper)).Check(t), fault.broken, "")
		})
	}
}

func TestPassesASoundSequencerThatIsOftenFull(t *testing.T) {
	Run(t, ordered.New(ordered.Config{Window: 16, Acks: 2}))
}
