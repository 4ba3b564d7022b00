// Package codectest helps authors of codecs check one against its contract:
//
//	func TestContract(t *testing.T) { codectest.Run(t, New(Config{})) }
package codectest

import (
	"testing"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/codec"
)

const (
	roundTrips       kit.Promise = "decodes every frame to what was encoded"
	standsAlone      kit.Promise = "writes frames that can each be read on their own"
	declaresOverhead kit.Promise = "writes at least a byte, and no more than its overheads declare"
	boundsOverhead   kit.Promise = "declares overheads from 0 to MaxOverhead"
	ignoresChunks    kit.Promise = "ignores the chunks in FrameOverhead"
	shortensFreely   kit.Promise = "charges no more for a fragment that is shortened"
	boundsChunks     kit.Promise = "reads no more chunks than a frame has bytes"
	boundsExpansion  kit.Promise = "refuses a frame that expands past wire.MaxFrame"
	encodesAlike     kit.Promise = "writes the same bytes for a frame however often Encode has been called"
)

// Run checks the codec alone, on frames that reach the ends of every field's range and
// on garbage, and then in a live stack over bad links, on hosts that step unevenly and
// on a coarse clock. It fails the test with the first promise that is broken, and the
// seed.
//
// A codec that sets [codec.Factory.Compresses] also gets frames that compress well, of up to
// wire.MaxFrame and beyond, and is asked for each frame several times, as the engine asks.
//
// It runs in virtual time, in synctest bubbles, so it cannot be called from one.
// The environment variable POROUS_SEEDS sets how many seeds each trial gets.
func Run(t *testing.T, f codec.Factory) {
	t.Helper()
	suite(f).Run(t)
}

func suite(f codec.Factory) kit.Suite {
	alone := []kit.Trial{
		{Name: "frames of every shape", Seeds: 3, Play: func(r *kit.Run) { checkRoundTrips(r, watch(r, f)) }},
		{Name: "garbage", Seeds: 3, Play: func(r *kit.Run) { checkGarbage(r, watch(r, f)) }},
	}
	if f.Compresses {
		alone = append(alone, compressionTrials(f)...)
	}
	live := kit.LiveTrials(f, watch)
	return kit.Suite{Plugin: f, HasNew: f.New != nil, Trials: append(alone, live...)}
}
