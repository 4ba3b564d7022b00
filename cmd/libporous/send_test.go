package main

import (
	"context"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
)

func TestMessagesOfOneCallLeaveInOneFrameWithoutAStep(t *testing.T) {
	c := connected(t, config{channels: 2}, simtest.Setup{Config: simtest.Channels(2)})
	before := c.Server.Peer.Stats().FramesReceived
	second := newMessage(c.peer, "second")
	second.channel = 1
	second.mode = uint32(porous.Passive)

	c.mustSend(newMessage(c.peer, "first"), second)
	c.Run(2 * simtest.OneWay)
	require.ElementsMatch(t, []porous.Message{
		{Data: []byte("first")},
		{Channel: 1, Mode: porous.Passive, Data: []byte("second")},
	}, c.Server.Messages)
	require.Equal(t, before+1, c.Server.Peer.Stats().FramesReceived)
}

func TestSendStopsAtTheFirstBadMessage(t *testing.T) {
	for name, test := range map[string]struct {
		spoil func(*message)
		want  code
	}{
		"no peer":                 {func(m *message) { m.peer = 0 }, codeBadHandle},
		"NULL data":               {func(m *message) { m.data = nil }, codeInvalid},
		"negative length":         {func(m *message) { m.length = ^uintptr(0) }, codeTooLarge},
		"over max_message":        {func(m *message) { *m = newMessage(m.peer, strings.Repeat("x", 2001)) }, codeTooLarge},
		"no such channel":         {func(m *message) { m.channel = 1 }, codeInvalid},
		"negative channel":        {func(m *message) { m.channel = ^uint32(0) }, codeInvalid},
		"mode that wraps to zero": {func(m *message) { m.mode = 256 }, codeInvalid},
		"unknown flag":            {func(m *message) { m.flags = 4 }, codeInvalid},
		"reliable with a TTL":     {func(m *message) { m.ttlMs = 1 }, codeInvalid},
	} {
		t.Run(name, func(t *testing.T) {
			c := connected(t, config{maxMessage: 2000}, simtest.Setup{})
			bad := newMessage(c.peer, "bad")
			test.spoil(&bad)

			queued, err := c.send(newMessage(c.peer, "before"), bad, newMessage(c.peer, "after"))
			requireCode(t, test.want, err)
			require.ErrorContains(t, err, "messages[1]")
			require.EqualValues(t, 1, queued)
			c.Run(time.Second)
			require.Equal(t, []string{"before"}, c.serverReceived())
		})
	}
}

func TestEmptyMessageNeedsNoData(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	c.mustSend()
	require.NoError(t, send(c.host, unsafe.Pointer(&message{peer: c.peer}), 1, messageSize, nil))
	c.Run(time.Second)
	require.Equal(t, []string{""}, c.serverReceived())
}

func TestFullSendBufferWouldBlockUntilItDrains(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	large := newMessage(c.peer, strings.Repeat("x", 1<<20))
	queued, err := c.send(large, large)
	requireCode(t, codeWouldBlock, err)
	require.EqualValues(t, 1, queued)

	c.run(5 * time.Second)
	c.mustSend(large)
}

func TestLatestReplacesOnlyTheMessageWithItsKey(t *testing.T) {
	c := connected(t, config{}, simtest.Setup{})
	state := func(key uint64, text string) message {
		m := newMessage(c.peer, text)
		m.mode = uint32(porous.Unreliable)
		m.flags = flagLatest
		m.key = key
		return m
	}
	c.mustSend(state(0, "old"), state(7, "other"), state(0, "new"))
	c.run(time.Second)
	require.ElementsMatch(t, []string{"new", "other"}, c.serverReceived())
}

func TestNoticesTellAnExpiredMessageFromAnAckedOne(t *testing.T) {
	// The handshake takes longer than the short TTL, and less than the long one.
	c := dial(t, config{channels: 2}, simtest.Setup{Config: simtest.Channels(2)})
	withTTL := func(ms uint32) message {
		return message{peer: c.peer, channel: 1, mode: uint32(porous.Passive), flags: flagNotify, tag: uint64(ms), ttlMs: ms}
	}
	c.mustSend(withTTL(20), withTTL(900))
	require.ElementsMatch(t, []event{
		{kind: eventConnected, peer: c.peer},
		{kind: eventLost, peer: c.peer, channel: 1, tag: 20},
		{kind: eventAcked, peer: c.peer, channel: 1, tag: 900},
	}, c.run(2*time.Second))
}

// A background host would block porous_send on a full buffer.
func TestHostOnARealSocketNeverWaits(t *testing.T) {
	host, err := openLoopback(t, config{accept: 1})
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	_, err = findHost(host).inner.Accept(ctx)
	requireCode(t, codeWouldBlock, err)
}
