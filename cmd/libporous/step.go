package main

import (
	"errors"
	"unsafe"

	"github.com/porous-go/porous"
)

// step fills events, which has room for at least one, and returns how many it wrote.
func (h *host) step(events array[event]) int {
	h.releaseEvents()
	count := 0
	for e := range h.inner.Step() {
		converted, known := h.convert(e)
		if !known {
			continue
		}
		events.write(count, converted)
		count++
		if count == events.len() {
			break // the host keeps the rest
		}
	}
	return count
}

func (h *host) convert(e porous.Event) (out event, known bool) {
	out.peer = h.handleOf(e.Peer)
	switch e.Kind {
	case porous.EventConnected:
		token, _ := e.Peer.Credentials()
		out.kind = eventConnected
		out.data, out.length = h.lend(token)
	case porous.EventMessage:
		out.kind = eventMessage
		out.channel = uint32(e.Message.Channel)
		out.mode = uint32(e.Message.Mode)
		out.data, out.length = h.lend(e.Message.Data)
	case porous.EventAcked, porous.EventLost:
		out.kind = eventLost
		if e.Notice.Acked {
			out.kind = eventAcked
		}
		out.channel = uint32(e.Notice.Channel)
		out.tag = e.Notice.Tag
	case porous.EventDisconnected:
		out.kind = eventDisconnected
		out.cause = codeOf(e.Err)
		if errors.Is(e.Err, porous.ErrUnflushed) {
			out.unflushed = 1
		}
		reason, refusalCode := reasonOf(e.Err)
		out.data, out.length = h.lendText(reason)
		out.refusalCode = uint32(refusalCode)
		h.ended = append(h.ended, out.peer)
	default:
		return out, false
	}
	return out, true
}

// lend lets C read data until releaseEvents.
func (h *host) lend(data []byte) (unsafe.Pointer, uintptr) {
	if len(data) == 0 {
		return nil, 0
	}
	h.pinner.Pin(&data[0])
	return unsafe.Pointer(&data[0]), uintptr(len(data))
}

// lendText is lend with a NUL after the text, which the length leaves out.
func (h *host) lendText(text string) (unsafe.Pointer, uintptr) {
	data, _ := h.lend(append([]byte(text), 0))
	return data, uintptr(len(text))
}

func reasonOf(err error) (reason string, refusalCode uint8) {
	if closed, ok := errors.AsType[*porous.CloseError](err); ok {
		return closed.Reason, 0
	}
	if refused, ok := errors.AsType[*porous.RefusalError](err); ok {
		return refused.Reason, refused.Code
	}
	return err.Error(), 0
}
