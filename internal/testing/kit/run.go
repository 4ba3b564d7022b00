package kit

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"runtime/debug"
	"testing"
	"testing/synctest"
	"time"

	"github.com/porous-go/porous/pkg/netsim"
)

const (
	// Patience is a trial's timeout: how long it waits for progress, in virtual time. It is long
	// because no plugin promises speed.
	Patience = 5 * time.Minute
	// maxEvents ends a run whose virtual time hardly moves.
	maxEvents = 400_000

	// A moving wall clock jumps by clockJump, which is round in no unit, once in
	// notesPerJump notes.
	clockJump    = 7_654_321_987 * time.Nanosecond
	notesPerJump = 32
)

// conditions are variations of a run that must not affect a correct plugin.
type conditions struct{ clockMoves, spoilsLoans bool }

// Run is one seed of a trial.
type Run struct {
	Seed uint64
	Rand *rand.Rand
	// Hostile says that the peer's bytes are forged, so monitors must not check the conclusions
	// that the plugin draws from them.
	Hostile bool

	conditions
	t      testing.TB
	trial  string
	breach *Breach
	// transcript is a digest of all that the plugin has done.
	transcript    uint64
	notes, events int
	// nondeterministic says that a live stack has a nondeterministic plugin, so transcripts would
	// differ.
	nondeterministic bool
}

// play runs in a synctest bubble, where the wall clock moves only when told to.
func (trial Trial) play(t *testing.T, seed uint64, c conditions) *Run {
	r := &Run{Seed: seed, Rand: rand.New(rand.NewPCG(seed, 0)), conditions: c, trial: trial.Name}
	synctest.Test(t, func(t *testing.T) {
		defer func() { r.notePanic(recover()) }()
		r.t = t
		r.Note(seed)
		trial.Play(r)
	})
	return r
}

// AtEnd has f called when the trial is over, even if it has failed, and still in its bubble.
func (r *Run) AtEnd(f func()) {
	r.t.Cleanup(func() {
		defer func() { r.notePanic(recover()) }()
		f()
	})
}

func (r *Run) matches(other *Run) bool {
	return r.transcript == other.transcript && (r.breach == nil) == (other.breach == nil)
}

// Fail ends the run, by a panic. The engine contains one that a monitor raises,
// and [Run.Await] raises it again.
func (r *Run) Fail(broken Promise, format string, args ...any) {
	r.record(broken, fmt.Sprintf(format, args...))
	panic(r.breach)
}

// Require is [Run.Fail] unless ok.
func (r *Run) Require(ok bool, broken Promise, format string, args ...any) {
	if !ok {
		r.Fail(broken, format, args...)
	}
}

// requireAndLog is [Run.Require] for figures that are worth seeing when they pass, too.
func (r *Run) requireAndLog(ok bool, broken Promise, format string, args ...any) {
	r.Require(ok, broken, format, args...)
	r.t.Logf("trial %q, seed %d: %s", r.trial, r.Seed, fmt.Sprintf(format, args...))
}

func (r *Run) record(broken Promise, detail string) {
	if r.breach == nil {
		r.breach = &Breach{broken, r.trial, r.Seed, detail}
	}
}

// Guard is deferred by a monitor, to keep the stack of a plugin's panic, which the
// engine would discard.
func (r *Run) Guard() {
	if r.notePanic(recover()) {
		panic(r.breach)
	}
}

func (r *Run) notePanic(recovered any) bool {
	if recovered != nil && r.breach == nil {
		r.record(NeverPanics, fmt.Sprintf("%v\n%s", recovered, debug.Stack()))
	}
	return recovered != nil
}

// Note adds a plugin's answers to the transcript that two runs are compared by.
func (r *Run) Note(values ...uint64) {
	const fnvPrime = 0x100000001b3
	for _, v := range values {
		r.transcript = (r.transcript ^ v) * fnvPrime
		r.transcript ^= r.transcript >> 32
	}
	if r.clockMoves && r.notes%notesPerJump == 0 {
		time.Sleep(clockJump)
	}
	r.notes++
}

// NoteBytes is [Run.Note] for bytes.
func (r *Run) NoteBytes(b []byte) { r.Note(uint64(len(b)), uint64(crc32.ChecksumIEEE(b))) }

// SpoilsLoans reports whether a monitor is to overwrite what it lent, after the call.
func (r *Run) SpoilsLoans() bool { return r.spoilsLoans }

// Spoil overwrites a buffer that was lent for a call, to expose a plugin that keeps it.
func (r *Run) Spoil(lent []byte) {
	if r.spoilsLoans {
		for i := range lent {
			lent[i] = ^lent[i]
		}
	}
}

// Append calls one of a plugin's Append methods on a buffer of its own, and returns
// what was appended.
func (r *Run) Append(method string, call func(dst []byte) []byte) []byte {
	const before = "kept"
	after := call(append(make([]byte, 0, 64), before...))
	added, ok := bytes.CutPrefix(after, []byte(before))
	if !ok {
		r.Fail(Appends, "%s was given %x and returned %.32x", method, before, after)
	}
	added = bytes.Clone(added)
	r.NoteBytes(added)
	r.Spoil(after)
	return added
}

// Tick counts an event, and ends a run that has had too many.
func (r *Run) Tick() {
	if r.breach != nil {
		panic(r.breach)
	}
	r.events++
	if r.events > maxEvents {
		r.Fail(Rests, "the trial had not ended after %d events", maxEvents)
	}
}

// Await runs a network until done, for at most limit, and returns done's answer.
func (r *Run) Await(network *netsim.Network, limit time.Duration, done func() bool) bool {
	return network.RunUntil(limit, func() bool {
		r.Tick()
		return done()
	})
}

// Pass runs a network for a time.
func (r *Run) Pass(network *netsim.Network, d time.Duration) {
	r.Await(network, d, func() bool { return false })
}
