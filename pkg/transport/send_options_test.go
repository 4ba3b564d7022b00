package transport_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

func TestNoWaitHoldsWhereverItStandsAmongTheOptions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, peer, _, wait := blocked(withTimeout(t, 2*time.Second), t)
		defer wait()
		for _, options := range [][]porous.SendOption{{porous.Notify(1), porous.NoWait()}, {porous.NoWait(), porous.Notify(1)}} {
			require.ErrorIs(t, peer.Send(withTimeout(t, time.Second), 0, porous.Reliable, nil, options...), porous.ErrWouldBlock)
		}
	})
}
