package model

import (
	"context"
	"math"
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

// receiver is a channel that the application reads on its own, at the pace of its other reads.
type receiver struct {
	*porous.Receiver
	channel int
	// stalled says that the application does not read it for now.
	stalled bool
}

func (e *endpoint) findReceiver(channel int) *receiver {
	for _, r := range e.receivers {
		if r.channel == channel {
			return r
		}
	}
	return nil
}

// receiverOf returns a channel's receiver, and makes it on first use. It returns nil while
// the application has no peer.
func (e *endpoint) receiverOf(channel int) *receiver {
	if r := e.findReceiver(channel); r != nil || !e.known {
		return r
	}
	e.note("%s takes a Receiver for channel %d", e.name, channel)
	own, err := e.peer.Receiver(channel)
	require.NoError(e.t, err)
	r := &receiver{Receiver: own, channel: channel}
	e.receivers = append(e.receivers, r)
	return r
}

// requireSource checks that a channel is read by its receiver if it has one, and by no other.
func (e *endpoint) requireSource(channel int, from *receiver) {
	if from != e.findReceiver(channel) {
		require.Fail(e.t, "the wrong reader", "%s got a message or a notice of channel %d from %+v", e.name, channel, from)
	}
}

func (e *endpoint) setStalled(r *receiver, stalled bool) {
	if r.stalled == stalled {
		return
	}
	e.note("%s has the Receiver of channel %d stalled: %v", e.name, r.channel, stalled)
	r.stalled = stalled
	e.updateLag()
	if e.app.pace == prompt {
		e.app.tick.Reset(e.Now())
	}
}

func (e *endpoint) hasStalledReceiver() bool {
	return slices.ContainsFunc(e.receivers, func(r *receiver) bool { return r.stalled })
}

func (e *endpoint) readReceivers(budget int) {
	for _, r := range e.receivers {
		if !r.stalled {
			_ = e.readReceiver(r, budget) // the end is taken from Receive or Step
		}
	}
}

// readReceiversToEnd is needed because Receive and Step report the end without waiting for a Receiver.
func (e *endpoint) readReceiversToEnd() {
	for _, r := range e.receivers {
		require.Equal(e.t, e.err, e.readReceiver(r, math.MaxInt), "%s was told another error by a Receiver", e.name)
	}
}

// readReceiver takes all notices, and up to this many messages. It returns why it got fewer.
func (e *endpoint) readReceiver(r *receiver, budget int) error {
	for n, err := r.Notice(context.Background()); err == nil; n, err = r.Notice(context.Background()) {
		e.onNotice(n, r)
		e.seen.add(featureReceiverNotice, true)
	}
	for range budget {
		m, err := r.Receive(context.Background(), nil)
		if err != nil {
			return err
		}
		e.onMessage(m, r)
	}
	return nil
}
