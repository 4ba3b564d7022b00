// Package handshaketest helps authors of handshakes check one against its contract:
//
//	func TestContract(t *testing.T) { handshaketest.Run(t, New(Config{})) }
package handshaketest

import (
	"testing"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/handshake"
)

const (
	playsBothRoles kit.Promise = "is configured, for the kit, both to dial and to accept"
	carriesHello   kit.Promise = "carries each side's hello to the other unchanged"
	admitsFirst    kit.Promise = "is done only after Admit has passed and the peer has answered"
	returnsRefusal kit.Promise = "returns Admit's error"
	fitsPayload    kit.Promise = "sends payloads of at most MaxPayload bytes"
	wakesLater     kit.Promise = "asks to be woken only at a later time"
	ignoresUnknown kit.Promise = "ignores an event of an unknown kind"
	opensTogether  kit.Promise = "opens one connection for two initiators, if it is Symmetric"

	sealOpens      kit.Promise = "gives both sides a seal that opens the other's frames, or neither"
	sealOverhead   kit.Promise = "seals in place, adding Overhead bytes, up to MaxSealOverhead, behind a readable header"
	sealHides      kit.Promise = "encrypts each frame under a new nonce"
	rejectsForgery kit.Promise = "drops a frame that is not genuine"
	rejectsReplay  kit.Promise = "drops a frame that is not new"
)

// Run checks a pair of the handshakes alone, with repeated and garbled payloads, and
// their seals if they give any, and then in a live stack over bad links, on hosts that
// step unevenly and on a coarse clock. It fails the test with the first promise that
// is broken, and the seed. Both sides get f, so it must be configured to dial a host
// that has the same configuration.
//
// Every handshake gets End, and must have no goroutine left after it. The dialed name is
// 192.0.2.2, and the wall clock starts on 1 January 2000, so a certificate must be valid for both.
//
// Passing says that a handshake fits the engine, not that its cryptography is sound.
//
// It runs in virtual time, in synctest bubbles, so it cannot be called from one.
// The environment variable POROUS_SEEDS sets how many seeds each trial gets.
func Run(t *testing.T, f handshake.Factory) {
	t.Helper()
	suite(f).Run(t)
}

func suite(f handshake.Factory) kit.Suite {
	trial := func(name string, seeds int, play func(*kit.Run, handshake.Factory)) kit.Trial {
		return kit.Trial{Name: name, Seeds: seeds, Play: func(r *kit.Run) { play(r, watch(r, f)) }}
	}
	trials := []kit.Trial{
		trial("both roles", 1, checkRoles),
		trial("a plain exchange", 4, exchangePlainly),
		trial("repeated payloads", 3, repeatPayloads),
		trial("a refusal", 2, refuse),
		trial("garbage", 20, garblePayloads),
		trial("sealed frames", 1, trySeals),
		trial("a replayed connection", 1, replayConnection),
	}
	// A handshake's timer runs only after a loss, so that is where it must come late.
	for _, hosts := range []kit.Weather{{Name: "steady hosts"}, kit.CoarseClock, kit.UnevenSteps} {
		trials = append(trials, trial("lost payloads and "+hosts.Name, 12, func(r *kit.Run, f handshake.Factory) { losePayloads(r, f, hosts) }))
	}
	if f.Symmetric {
		trials = append(trials, trial("a simultaneous open", 2, openTogether))
	}
	live := kit.LiveTrials(f, watch)
	return kit.Suite{Plugin: f, HasNew: f.New != nil, Trials: append(trials, live...)}
}
