package main

import (
	"time"
	"unsafe"
)

// These are the functions of porous.h. Each checks its arguments before it does anything.

func open(pointer unsafe.Pointer, size uintptr, result *handle) error {
	if result == nil {
		return invalid("the pointer for the host's handle is NULL")
	}
	*result = 0
	configs, err := newArray[config]("porous_config", pointer, 1, size)
	if err != nil {
		return err
	}
	cfg, err := configs.read(0)
	if err != nil {
		return err
	}
	inner, err := cfg.listen()
	if err != nil {
		return err
	}
	*result = addHost(newHost(inner))
	return nil
}

func hostAddress(id handle, result *addressBuffer) error {
	return withHost(id, func(h *host) error { return result.set(h.inner.Addr()) })
}

func connect(id handle, address *byte, result *handle) error {
	if result == nil {
		return invalid("the pointer for the peer's handle is NULL")
	}
	*result = 0
	addr, err := parseAddress(address)
	if err != nil {
		return err
	}
	return withHost(id, func(h *host) error {
		peer, err := h.inner.Connect(addr)
		if err != nil {
			return err
		}
		*result = h.handleOf(peer)
		return nil
	})
}

func send(id handle, first unsafe.Pointer, count, size uintptr, queued *uintptr) error {
	if queued == nil {
		queued = new(uintptr)
	}
	*queued = 0
	messages, err := newArray[message]("porous_message", first, count, size)
	if err != nil {
		return err
	}
	return withHost(id, func(h *host) error {
		n, err := h.send(messages)
		*queued = uintptr(n)
		return err
	})
}

func step(id handle, first unsafe.Pointer, capacity, size uintptr, count *uintptr) error {
	if count == nil {
		return invalid("the pointer for the count of events is NULL")
	}
	*count = 0
	if capacity == 0 {
		return invalid("the capacity for events is zero")
	}
	events, err := newArray[event]("porous_event", first, capacity, size)
	if err != nil {
		return err
	}
	return withHost(id, func(h *host) error {
		*count = uintptr(h.step(events))
		return nil
	})
}

func peerStats(id, peerID handle, pointer unsafe.Pointer, size uintptr) error {
	result, err := newArray[stats]("porous_stats", pointer, 1, size)
	if err != nil {
		return err
	}
	return withHost(id, func(h *host) error {
		peer, err := h.peer(peerID)
		if err != nil {
			return err
		}
		s := peer.Stats()
		result.write(0, stats{
			rttMs:    float64(s.RTT) / float64(time.Millisecond),
			loss:     s.Loss,
			sendRate: s.SendRate,
			unsent:   uint64(s.Unsent),
		})
		return nil
	})
}

func peerAddress(id, peerID handle, result *addressBuffer) error {
	return withHost(id, func(h *host) error {
		peer, err := h.peer(peerID)
		if err != nil {
			return err
		}
		return result.set(peer.Addr())
	})
}

func disconnect(id, peerID handle, reason *byte) error {
	return withHost(id, func(h *host) error {
		peer, err := h.peer(peerID)
		if err != nil {
			return err
		}
		return peer.BeginClose(goString(reason))
	})
}

func closeHost(id handle, timeoutMs uint32) error {
	h := takeHost(id)
	if h == nil {
		return noSuchHost(id)
	}
	return h.close(milliseconds(timeoutMs))
}
