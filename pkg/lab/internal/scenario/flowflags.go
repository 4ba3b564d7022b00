package scenario

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// flowFlags change each flow under comparison, in this order.
var flowFlags = []struct {
	name  string
	apply func(f *Flow, text string) error
}{{"size", setSize}, {"hz", setHz}, {"deadline", setDeadline}, {"tick", setTick}, {"clock", setClock}}

var errReplayed = errors.New("the recording decides the sizes and times of a replay; leave it out")

// withFlag applies the value of the named flag, if that is given.
func withFlag(flags []Flag, name string, apply func(text string) error) error {
	given := slices.IndexFunc(flags, func(f Flag) bool { return f.Name == name })
	if given < 0 {
		return nil
	}
	return errors.WithMessage(apply(flags[given].Value), "--"+name)
}

func (s *Scenario) overrideFlows(flags []Flag) error {
	for _, flag := range flowFlags {
		for i := range s.Flows {
			if !s.Compares(s.Flows[i]) {
				continue
			}
			if err := withFlag(flags, flag.name, func(text string) error { return flag.apply(&s.Flows[i], text) }); err != nil {
				return err
			}
		}
	}
	return nil
}

func setSize(f *Flow, text string) (err error) {
	first, most := &f.Workload.Streams[0], MaxMessage
	if first.Replayed() {
		return errReplayed
	}
	if first.OnOff() {
		most = min(most, first.Transfer)
	}
	first.MinRate, first.MaxRate = 0, 0 // a stream of one size does not adapt
	first.Size, err = sizeWithin(MinMessage, most)(text)
	return err
}

func setHz(f *Flow, text string) (err error) {
	first := &f.Workload.Streams[0]
	if first.Replayed() {
		return errReplayed
	}
	if first.OnOff() {
		return errors.Errorf("the first stream of %s is on-off, and goes as fast as it can; put another first", f.Name)
	}
	if reads(units.Number, text) {
		text += "Hz"
	}
	if first.Adaptive() && reads(units.Frequency, text) {
		first.Hz, err = parseFrameRate(text)
		if err != nil {
			return err
		}
		return first.fitSize()
	}
	first.MinRate, first.MaxRate = 0, 0 // a stream with a bit rate, or with none, does not adapt
	first.Hz, err = parseMessageRate(text, first.Size)
	return err
}

func setDeadline(f *Flow, text string) error {
	deadline, err := parseLength(text)
	for i, stream := range f.Workload.Streams {
		if stream.Timed() {
			f.Workload.Streams[i].Deadline = deadline
		}
	}
	return err
}

func setTick(f *Flow, text string) (err error) {
	f.Tick, err = parseTick(text)
	return err
}

func setClock(f *Flow, text string) (err error) {
	f.Clock, err = parseClock(text)
	return err
}
