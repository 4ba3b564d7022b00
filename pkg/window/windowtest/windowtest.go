// Package windowtest helps authors of transfer windows check one against its contract:
//
//	func TestContract(t *testing.T) { windowtest.Run(t, New(Config{})) }
//
// A window that is meant for the Internet should also pass [RunShared], which looks for
// congestion collapse on a link that many connections share:
//
//	func TestShared(t *testing.T) { windowtest.RunShared(t, New(Config{})) }
package windowtest

import (
	"testing"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/window"
)

const (
	acksTruly    kit.Promise = "acks only frames that arrived and were accepted"
	judgesOnce   kit.Promise = "gives verdicts only on transmissions that are in flight"
	judgesAll    kit.Promise = "gives every transmission a verdict"
	samplesTruly kit.Promise = "samples only a transmission that the report acks, and whose ID was sent once"
	reopens      kit.Promise = "never shuts its window for good"
	steadyNextID kit.Promise = "changes nothing in NextID"
	reviewsLater kit.Promise = "has a later Deadline after a Review, or none"
	fitsRoom     kit.Promise = "writes acks that fit their room"
	finishesAcks kit.Promise = "has an ack due only while there is more to say"
	readsOwnAcks kit.Promise = "reads the acks that it writes"
	letsFramesBy kit.Promise = "gets frames through a link that works"
)

// What a [window.Repairer] promises besides.
const (
	headroomInRange    kit.Promise = "asks for a headroom from 0 to MaxHeadroom"
	steadyHeadroom     kit.Promise = "changes nothing in Headroom"
	repairsFit         kit.Promise = "writes repairs that fit their room"
	finishesRepairs    kit.Promise = "runs out of repairs when no new frames are sent"
	finishesRebuilding kit.Promise = "runs out of rebuilt frames when nothing arrives"
	rebuildsTruly      kit.Promise = "rebuilds only frames that the peer protected, byte for byte"
	recoversTruly      kit.Promise = "calls Recovered only a frame in flight that the peer has"
	hidesNoLoss        kit.Promise = "never acks a frame that was only rebuilt"
	boundsMemory       kit.Promise = "holds bounded memory, whatever repairs and protected frames come"
)

// Run checks a pair of the windows alone, under floods of frames and forged acks, and
// then in a live stack over bad links, on hosts that step unevenly and on a coarse
// clock. It fails the test with the first promise that is broken, and the seed.
//
// A [window.Repairer] is also held to that contract, under lossy bursts and forged
// repairs. A window that offers extensions goes through every trial twice: with all
// of them agreed, and with none.
//
// It runs in virtual time, in synctest bubbles, so it cannot be called from one.
// The environment variable POROUS_SEEDS sets how many seeds each trial gets.
func Run(t *testing.T, f window.Factory) {
	t.Helper()
	suite(f).Run(t)
}

func suite(f window.Factory) kit.Suite {
	all := trials(f)
	if f.Extensions != "" {
		plain := f
		plain.Extensions = ""
		for _, trial := range trials(plain) {
			trial.Name += ", with no extension agreed"
			all = append(all, trial)
		}
	}
	return kit.Suite{Plugin: f, HasNew: f.New != nil, Trials: all}
}

func trials(f window.Factory) []kit.Trial {
	alone := []kit.Trial{
		{Name: "a flood of frames", Seeds: 4, Play: func(r *kit.Run) { newFlow(r, f).flood() }},
		{Name: "forged acks and IDs", Seeds: 4, Play: func(r *kit.Run) { newFlow(r, f).forge() }},
		{Name: "bursts to repair", Seeds: 4, Play: func(r *kit.Run) { newFlow(r, f).repairBursts() }},
		{Name: "forged repairs", Seeds: 2, Play: func(r *kit.Run) { newFlow(r, f).forgeRepairs() }},
	}
	live := kit.LiveTrials(f, watch)
	return append(alone, live...)
}
