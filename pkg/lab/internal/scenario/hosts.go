package scenario

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

const maxMoves = 1000

// Tick is the range of times between two steps of a host. The zero Tick is a host
// that runs by itself.
type Tick struct{ Least, Most time.Duration }

// Next draws the time until the next step.
func (t Tick) Next(random *rand.Rand) time.Duration {
	return t.Least + time.Duration(random.Int64N(int64(t.Most-t.Least)+1))
}

func (t Tick) String() string {
	if t.Least == t.Most {
		return units.FormatDuration(t.Least)
	}
	return units.FormatDuration(t.Least) + " to " + units.FormatDuration(t.Most)
}

// parseTick reads "30Hz", "16ms", "5ms..100ms" or "none".
func parseTick(text string) (Tick, error) {
	if fold(text) == "none" {
		return Tick{}, nil
	}
	from, to, uneven := strings.Cut(text, "..")
	if !uneven {
		to = from
	}
	first, errFirst := parsePeriod(from)
	second, errSecond := parsePeriod(to)
	_, notFrequency := units.Frequency(from)
	switch err := cmp.Or(errFirst, errSecond); {
	case err != nil:
		return Tick{}, err
	case notFrequency != nil && first > second, notFrequency == nil && first < second:
		return Tick{}, errors.Errorf("%.40q is the wrong way round; write %s..%s", text, strings.TrimSpace(to), strings.TrimSpace(from))
	}
	return Tick{min(first, second), max(first, second)}, nil
}

func parsePeriod(text string) (time.Duration, error) {
	period, err := units.Duration(text)
	if hz, notFrequency := units.Frequency(text); notFrequency == nil {
		period, err = time.Duration(min(1e9/hz, 1e18)), nil
	}
	if err != nil || period < 100*time.Microsecond || period > time.Second {
		return 0, errors.Errorf("%.40q is not a tick from 0.1 ms to 1 s; write one such as 30Hz, 5ms..100ms or none", text)
	}
	return period, nil
}

var parseClock = timeWithin(0, time.Second)

// Move is a change of the clients' addresses.
type Move struct {
	At time.Duration
	// Address changes the IP address, and not only the port.
	Address bool
}

// playMoves returns the moves of a run, in order.
func (d *direction) playMoves(duration time.Duration) ([]Move, error) {
	var moves []Move
	for round := time.Duration(0); round < duration && d.moves != nil; round += cmp.Or(d.repeat, duration) {
		for _, m := range d.moves {
			m.At += round
			if m.At < duration {
				moves = append(moves, m)
			}
		}
		if len(moves) > maxMoves {
			return nil, errors.Errorf("%s: the client would move over %d times; move less often", d.moveWhere, maxMoves)
		}
	}
	slices.SortStableFunc(moves, func(a, b Move) int { return cmp.Compare(a.At, b.At) })
	return moves, nil
}

// NeedsSimulator reports whether the scenario has what real hosts cannot be made to do.
func (s *Scenario) NeedsSimulator() bool {
	return s.Moves != nil || slices.ContainsFunc(s.Flows, func(f Flow) bool { return f.Tick != Tick{} || f.Clock > 0 })
}
