package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/porous-go/porous"
)

var errPoisoned = fmt.Errorf("%w in an earlier call on this host", errPanicked)

// host is a stepped host, with what the caller holds of it: handles and event data.
type host struct {
	mu     sync.Mutex
	inner  *porous.Host
	closed bool
	// poisoned says that a call has panicked. It may have left inner locked, so
	// that another call would hang.
	poisoned bool

	peers map[handle]*porous.Peer
	// ended holds the peers whose last event came in the latest step. They keep their
	// handles until the next, so that a reply to an earlier event is no misuse.
	ended []handle
	// pinner keeps the data of the latest step's events in place for C.
	pinner runtime.Pinner
}

func newHost(inner *porous.Host) *host {
	return &host{inner: inner, peers: map[handle]*porous.Peer{}}
}

// handleOf gives a peer its handle, if it has none yet.
func (h *host) handleOf(peer *porous.Peer) handle {
	id := porous.Value[handle](peer)
	if id == 0 {
		id = newHandle()
		porous.SetValue(peer, id)
		h.peers[id] = peer
	}
	return id
}

func (h *host) peer(id handle) (*porous.Peer, error) {
	peer := h.peers[id]
	if peer == nil {
		return nil, fmt.Errorf("%w: %d is not a peer of this host", errBadHandle, id)
	}
	return peer, nil
}

// releaseEvents takes back what the latest step lent to the caller.
func (h *host) releaseEvents() {
	h.pinner.Unpin()
	for _, id := range h.ended {
		delete(h.peers, id)
	}
	h.ended = h.ended[:0]
}

func (h *host) close(timeout time.Duration) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.closed = true
	h.releaseEvents()
	if h.poisoned {
		return errPoisoned
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	err := h.inner.Close(ctx)
	if errors.Is(err, porous.ErrUnflushed) {
		return unflushedError{err}
	}
	return err
}
