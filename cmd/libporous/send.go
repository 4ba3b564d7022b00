package main

import (
	"context"
	"fmt"

	"github.com/porous-go/porous"
)

// send returns how many messages it queued before the first that failed.
func (h *host) send(messages array[message]) (int, error) {
	count, err := h.queueAll(messages)
	h.inner.Flush() // not deferred: after a panic it might hang
	return count, err
}

func (h *host) queueAll(messages array[message]) (int, error) {
	for i := range messages.len() {
		m, err := messages.read(i)
		if err == nil {
			err = h.queue(m)
		}
		if err != nil {
			return i, fmt.Errorf("messages[%d]: %w", i, err)
		}
	}
	return messages.len(), nil
}

func (h *host) queue(m message) error {
	peer, err := h.peer(m.peer)
	if err != nil {
		return err
	}
	data, err := borrow("the data", m.data, m.length)
	if err != nil {
		return err
	}
	if m.mode > uint32(porous.Passive) { // before it is narrowed to a byte
		return invalid("there is no mode %d", m.mode)
	}
	if m.flags&^(flagNotify|flagLatest) != 0 {
		return invalid("the flags %#x include an unknown one", m.flags)
	}
	options := make([]porous.SendOption, 0, 3)
	if m.flags&flagNotify != 0 {
		options = append(options, porous.Notify(m.tag))
	}
	if m.flags&flagLatest != 0 {
		options = append(options, porous.Latest(m.key))
	}
	if m.ttlMs != 0 {
		options = append(options, porous.TTL(milliseconds(m.ttlMs)))
	}
	return peer.Send(context.Background(), int(m.channel), porous.Mode(m.mode), data, options...)
}
