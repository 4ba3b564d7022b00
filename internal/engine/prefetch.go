package engine

import (
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/prefetch"
)

const (
	// This many connections push each other out of the cache.
	manyConns = 64
	// This many fit its first level together.
	maxExpected = 8
)

// Prefetch brings the connections that some datagrams name into the cache, ahead of
// [Endpoint.HandleDatagram]. datagram returns each of count.
func (e *Endpoint) Prefetch(count int, datagram func(int) []byte) {
	if !e.hasMany() {
		return
	}
	expected := make([]*Conn, 0, maxExpected)
	for i := range min(count, maxExpected) {
		if c := e.connOf(datagram(i)); c != nil {
			expected = append(expected, c)
		}
	}
	for depth := range prefetch.Depths {
		for _, c := range expected {
			c.prefetch(depth)
		}
	}
}

func (e *Endpoint) hasMany() bool { return len(e.byID) >= manyConns }

func (e *Endpoint) connOf(datagram []byte) *Conn {
	if len(datagram) <= format.EnvelopeSize {
		return nil
	}
	_, id := format.ParseEnvelope(datagram)
	return e.byID[id]
}

// prefetchPending comes before each poll, and takes the connections behind that one a
// step deeper as they near the front.
func (e *Endpoint) prefetchPending() {
	if !e.hasMany() {
		return
	}
	for depth := range prefetch.Depths {
		if place := int(prefetch.Depths - depth); place < e.pending.Len() {
			(*e.pending.At(place)).prefetch(depth)
		}
	}
}

// Prefetch brings the connection into the cache ahead of a send, unless it is likely to be there.
func (c *Conn) Prefetch() {
	if c.pending || !c.endpoint.hasMany() {
		return
	}
	for depth := range prefetch.Depths {
		c.prefetch(depth)
	}
}

func (c *Conn) prefetch(depth prefetch.Depth) {
	if depth == 0 {
		prefetch.Value(c)
		return
	}
	c.sender.Prefetch(depth)
	c.queue.Prefetch(depth)
	c.Inbox.Prefetch(depth)
}
