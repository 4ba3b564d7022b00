package main

import (
	"fmt"
	"sync"
	"sync/atomic"
)

var (
	// Hosts and peers share one counter, so that neither can pass for the other.
	lastHandle atomic.Uint64

	hostsMu sync.RWMutex
	hosts   = map[handle]*host{}
)

func newHandle() handle { return handle(lastHandle.Add(1)) }

func addHost(h *host) handle {
	id := newHandle()
	hostsMu.Lock()
	defer hostsMu.Unlock()
	hosts[id] = h
	return id
}

func findHost(id handle) *host {
	hostsMu.RLock()
	defer hostsMu.RUnlock()
	return hosts[id]
}

// takeHost is findHost for the one caller that will close it.
func takeHost(id handle) *host {
	hostsMu.Lock()
	defer hostsMu.Unlock()
	h := hosts[id]
	delete(hosts, id)
	return h
}

func noSuchHost(id handle) error { return fmt.Errorf("%w: %d is not an open host", errBadHandle, id) }

// withHost runs a call with the host locked.
func withHost(id handle, call func(*host) error) error {
	h := findHost(id)
	if h == nil {
		return noSuchHost(id)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed { // while this call waited for the lock
		return noSuchHost(id)
	}
	if h.poisoned {
		return errPoisoned
	}
	h.poisoned = true // and stays so if the call panics
	err := call(h)
	h.poisoned = false
	return err
}
