// Package sequencingtest helps authors of sequencers check one against its contract:
//
//	func TestContract(t *testing.T) { sequencingtest.Run(t, New(Config{})) }
package sequencingtest

import (
	"testing"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/sequencing"
)

const (
	labelsValidly kit.Promise = "labels messages with IDs in wire.MessageIDs, and reliable ones with Resend or Keep"
	trustsHonesty kit.Promise = "returns no error for what an honest peer sends"
	fitsSignal    kit.Promise = "writes signals of at most MaxSignal bytes"
	wakesLater    kit.Promise = "sets its timer, in OnTimer, only to a later time"
	handlesFairly kit.Promise = "uses a Handle only between Keep and Settle, and within its message"
	reopens       kit.Promise = "never shuts its window for good"
	flushes       kit.Promise = "delivers the reliable messages that have been acked, at the latest in Flush"
)

// Run checks a pair of the sequencers alone, with chunks that are shuffled, repeated,
// lost and forged, and then in a live stack over bad links, on hosts that step
// unevenly and on a coarse clock. It checks order if the factory promises it. A sequencer
// may hold messages until its timer comes, if it delivers them when the connection ends.
// Run fails the test with the first promise that is broken, and the seed.
//
// It runs in virtual time, in synctest bubbles, so it cannot be called from one.
// The environment variable POROUS_SEEDS sets how many seeds each trial gets.
func Run(t *testing.T, f sequencing.Factory) {
	t.Helper()
	suite(f).Run(t)
}

func suite(f sequencing.Factory) kit.Suite {
	trial := func(name string, seeds int, play func(*stream)) kit.Trial {
		return kit.Trial{Name: name, Seeds: seeds, Play: func(r *kit.Run) { play(newStream(r, f)) }}
	}
	alone := []kit.Trial{
		trial("chunks in order", 1, (*stream).flow),
		trial("shuffled chunks", 6, (*stream).shuffle),
		trial("a window of lost messages", 1, (*stream).starve),
		trial("a close just after the acks", 4, (*stream).interrupt),
		trial("forged chunks", 20, (*stream).forge),
	}
	live := kit.LiveTrials(f, watch)
	return kit.Suite{Plugin: f, HasNew: f.New != nil, Trials: append(alone, live...)}
}
