package transport_test

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

// watchedContext tells when a call is about to wait on it.
type watchedContext struct {
	context.Context
	onWait func()
}

func (c watchedContext) Done() <-chan struct{} {
	c.onWait()
	return c.Context.Done()
}

func TestClosingAGroupWakesEveryCallerOfAccept(t *testing.T) {
	const callers = 8
	group, ctx, errs := listenGroup(t, 1), withTimeout(t, patience), make(chan error, callers)
	var waiting sync.WaitGroup
	waiting.Add(callers)
	for range callers {
		go func() {
			_, err := group.Accept(watchedContext{ctx, sync.OnceFunc(waiting.Done)})
			errs <- err
		}()
	}
	waiting.Wait()
	require.NoError(t, group.Close(ctx))
	for range callers {
		require.ErrorIs(t, <-errs, porous.ErrClosed)
	}
}
