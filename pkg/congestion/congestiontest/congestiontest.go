// Package congestiontest helps authors of congestion controllers check one against its contract:
//
//	func TestContract(t *testing.T) { congestiontest.Run(t, New(Config{})) }
//
// A controller that is meant for the Internet should also pass [RunShared], which looks for
// congestion collapse on a link that many connections share:
//
//	func TestShared(t *testing.T) { congestiontest.RunShared(t, New(Config{})) }
//
// Neither judges speed or fairness. For those, compare controllers with package lab.
package congestiontest

import (
	"testing"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/congestion"
)

const (
	validLimits    kit.Promise = "answers with a window, a rate, a gap and a burst that are numbers, and not negative"
	validTarget    kit.Promise = "sets a target rate that is a number, and not negative"
	validCodepoint kit.Promise = "sets the codepoint ECT0, ECT1 or none"
	heedsMarks     kit.Promise = "ends up slower when all its frames are marked than when none are, if it sets a codepoint"
	wakesLater     kit.Promise = "answers a Timer event with a later Wake, or none"
	ignoresUnknown kit.Promise = "leaves its limits unchanged by an event of an unknown kind"
	reopens        kit.Promise = "never stops the sender for good"
)

// Run checks the controller alone, on paths that swing between extremes, mark frames, clear
// their marks and change, with a peer whose clock drifts or lies, with a send queue from empty
// to huge, and with each event's frames shuffled. Then it checks it in a live stack over bad links,
// on hosts that step unevenly and on a coarse clock. It fails the test with the first
// promise that is broken, and the seed.
//
// It runs in virtual time, in synctest bubbles, so it cannot be called from one.
// The environment variable POROUS_SEEDS sets how many seeds each trial gets.
func Run(t *testing.T, f congestion.Factory) {
	t.Helper()
	suite(f).Run(t)
}

func suite(f congestion.Factory) kit.Suite {
	alone := []kit.Trial{
		{Name: "a path without limits", Seeds: 1, Play: func(r *kit.Run) { newPath(r, watch(r, f)).growWithoutLimit() }},
		{Name: "a path of extremes", Seeds: 8, Play: func(r *kit.Run) { newPath(r, watch(r, f)).varyConditions() }},
		{Name: "a path that marks", Seeds: 1, Play: func(r *kit.Run) { compareMarks(r, watch(r, f)) }},
	}
	live := kit.LiveTrials(f, watch)
	return kit.Suite{Plugin: f, HasNew: f.New != nil, Trials: append(alone, live...)}
}
