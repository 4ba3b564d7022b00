package kit

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/plugin"
)

// Promise is a duty of a plugin, worded to follow "it".
type Promise string

// What every plugin promises.
const (
	Described      Promise = "has a name, a summary, valid settings and a New function"
	NeverPanics    Promise = "never panics, whatever the peer sends"
	Repeatable     Promise = "uses only the time and randomness that it is given, and no state of other connections"
	KeepsNothing   Promise = "keeps nothing that is lent for a call"
	ChangesNothing Promise = "changes nothing that is lent to be read"
	Appends        Promise = "appends to dst, and leaves what is there"
	HidesNothing   Promise = "keeps the optional interfaces of a plugin that it wraps"
	Rests          Promise = "lets time pass between its timers and signals"
)

// What every plugin promises of a connection that it is part of.
const (
	Connects Promise = "lets a connection open"
	Survives Promise = "keeps a connection to an honest peer open"
	Whole    Promise = "delivers messages whole and unchanged"
	Once     Promise = "delivers no message twice"
	InOrder  Promise = "delivers in order on a channel that promises order"
	Arrives  Promise = "delivers every reliable message, and the others unless the link is at fault"
	Settles  Promise = "settles every message and frame, once, as acked or lost"
	Closes   Promise = "lets a connection flush and close"
)

// Breach is a broken promise, with the details that reproduce it.
type Breach struct {
	Promise Promise
	Trial   string
	Seed    uint64
	Detail  string
}

// Report describes the breach for the plugin's author.
func (b *Breach) Report(subject string) string {
	return fmt.Sprintf("%s broke the promise that it %s\ntrial %q, seed %d: %s", subject, b.Promise, b.Trial, b.Seed, b.Detail)
}

// RequireBreach is for the kits' own tests. It fails one unless this promise was broken,
// in a trial whose name has these words, if any are given.
func RequireBreach(t *testing.T, b *Breach, broken Promise, trial string) {
	t.Helper()
	require.NotNil(t, b, "no promise was broken")
	require.Equal(t, broken, b.Promise, b.Report("it"))
	require.Contains(t, b.Trial, trial, b.Report("it"))
}

func subjectOf(p plugin.Plugin) string {
	return fmt.Sprintf("the %s plugin %q", p.Slot(), p.Describe().Name)
}
