package interop_test

import (
	"testing"

	"porous.test/interop/adapter/extended"
	"porous.test/interop/harness"
	released "porous.test/interop/releasedadapter"

	"github.com/porous-go/porous/pkg/netsim"
)

// actor is the version that a test of an extension drives, and the version of its peer.
type actor struct {
	name  string
	start func(harness.Options) harness.Start
	peer  harness.Start
}

// forEachActor runs a test with each actor as the client and as the server, on a
// connection that was opened over a clean link. The subtests run one at a time.
func forEachActor(t *testing.T, s stack, options harness.Options, test func(t *testing.T, p *pair, actor, other *side)) {
	for _, a := range append([]actor{{"new-to-old", extended.Start, released.Start}}, releasedActors...) {
		t.Run(s.name+"/"+a.name+"/client", func(t *testing.T) {
			p := connectPair(t, s, cleanLink, a.start(options), a.peer)
			test(t, p, p.client, p.server)
		})
		t.Run(s.name+"/"+a.name+"/server", func(t *testing.T) {
			p := connectPair(t, s, cleanLink, a.peer, a.start(options))
			test(t, p, p.server, p.client)
		})
	}
}

// forEachCurrentSide runs a test of API that no release has, with this current host as the
// client and as the server of a released one.
func forEachCurrentSide(t *testing.T, start harness.Start, link netsim.LinkConfig, test func(t *testing.T, p *pair, newer, older *side)) {
	for _, s := range stacks() {
		t.Run(s.name+"/client", func(t *testing.T) {
			p := connectPair(t, s, link, start, released.Start)
			test(t, p, p.client, p.server)
		})
		t.Run(s.name+"/server", func(t *testing.T) {
			p := connectPair(t, s, link, released.Start, start)
			test(t, p, p.server, p.client)
		})
	}
}

func connectPair(t *testing.T, s stack, link netsim.LinkConfig, client, server harness.Start) *pair {
	p := &pair{Network: netsim.New(1), t: t, stack: s, token: validToken, startClient: client, startServer: server}
	p.connect(link)
	return p
}
