package sender_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

func TestBlackHoleOnTheOldPathIsNotSuspectedOnTheNew(t *testing.T) {
	r := newRig(t, unlimited)
	probes := func() []frame {
		for range 10 {
			r.advance(time.Second)
			require.NoError(t, r.PollBlackHole(r.now, r.now, 20*time.Second))
		}
		return r.sent()
	}
	r.push(wire.Unreliable, 1100, 1100, 1100)
	r.transmit()
	r.steer(window.Report{Verdicts: []window.Verdict{{Fate: window.Lost, Number: 1}, {Fate: window.Lost, Number: 2}, {Fate: window.Lost, Number: 3}}})
	require.NotEmpty(t, probes())
	r.OnNewPath(r.now)
	require.Empty(t, probes())
}
