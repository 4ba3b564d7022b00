// Package replay reads the workload out of a recording: what the application sent,
// and when.
package replay

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// MaxTracks keeps the table of results, which has a row for each, within reason.
	MaxTracks = 192
	// maxSize and maxWeight are the most that a host allows.
	maxSize   = 128 << 20
	maxWeight = 1000
)

// ErrTooMany is the error of a recording with more messages than the caller will hold.
var ErrTooMany = errors.New("too many messages")

// Script is what a recorded application sent. It is never modified.
type Script struct {
	// Length is from the opening of the connection to the last event.
	Length time.Duration
	// Tracks are in the order of their channels, and then of their modes.
	Tracks []*Track
	// Warnings say what the script lacks of the original.
	Warnings []string
}

// Track is the messages of one channel and mode, in the order in which they were sent.
type Track struct {
	Channel int
	Mode    wire.Mode
	// Setup is the channel's.
	Setup    recording.Channel
	Messages []Message
}

// Message is one call of Send.
type Message struct {
	// At counts from the opening of the connection.
	At  time.Duration
	TTL time.Duration
	Key uint64
	// Order is its place among the messages of all tracks.
	Order, Size int32
	Latest      bool
}

// String names the track, as in "channel 0 reliable".
func (t *Track) String() string { return fmt.Sprintf("channel %d %s", t.Channel, t.Mode) }

// Before returns the messages that were sent before this time.
func (t *Track) Before(at time.Duration) []Message {
	count, _ := slices.BinarySearchFunc(t.Messages, at, func(m Message, at time.Duration) int { return cmp.Compare(m.At, at) })
	return t.Messages[:count]
}

// Events is a recording that is being read. Next returns io.EOF at its end.
type Events interface {
	Next() (*recording.Event, error)
	Warnings() []string
}

// Read returns the script of a recording with at most this many messages.
func Read(events Events, maxMessages int) (*Script, error) {
	b := builder{tracks: map[trackID]*Track{}}
	for {
		e, err := events.Next()
		switch {
		case errors.Is(err, io.EOF):
			return b.finish(events.Warnings())
		case err != nil:
			return nil, err
		case e.Kind == recording.MessageQueued && b.messages == maxMessages:
			return nil, ErrTooMany
		}
		if err := b.add(e); err != nil {
			return nil, err
		}
	}
}

type trackID struct {
	channel int
	mode    wire.Mode
}

// builder makes a script, event by event.
type builder struct {
	channels []recording.Channel
	tracks   map[trackID]*Track

	opened   bool
	openedAt mono.Time
	// elapsed stays zero during the handshake, so what was queued then is due at the opening.
	elapsed            time.Duration
	messages, received int
}

func (b *builder) add(e *recording.Event) error {
	if b.opened {
		b.elapsed = max(b.elapsed, e.At.Sub(b.openedAt))
	}
	switch e.Kind {
	case recording.Started:
		if e.Connection != nil {
			b.channels = e.Connection.Channels
		}
	case recording.MessageQueued:
		b.messages++
		return errors.WithMessagef(b.addMessage(&e.Message), "message %d", b.messages)
	case recording.MessageDelivered:
		b.received++
	}
	// A message that leaves shows the connection to be open, even if Opened was dropped.
	if !b.opened && (e.Kind == recording.Opened || e.Kind == recording.MessageSent) {
		b.opened = true
		b.openedAt = e.At
	}
	return nil
}

func (b *builder) addMessage(m *recording.Message) error {
	switch {
	case m.Channel < 0 || m.Channel >= wire.MaxChannels:
		return errors.Errorf("there is no channel %d; the channels are 0 to %d", m.Channel, wire.MaxChannels-1)
	case !m.Mode.Valid():
		return errors.New("its mode is not reliable, unreliable or passive")
	case m.Bytes < 0 || m.Bytes > maxSize:
		return errors.Errorf("it has %d bytes, and a message has from 0 to %d", m.Bytes, maxSize)
	case m.TTL < 0:
		return errors.Errorf("its time to live is negative, %v", m.TTL)
	case m.Mode == wire.Reliable && (m.TTL > 0 || m.Latest):
		return errors.New("it is reliable, and so cannot have a time to live or a key")
	}
	track, err := b.track(trackID{m.Channel, m.Mode})
	if err == nil {
		track.Messages = append(track.Messages, Message{
			At: b.elapsed, TTL: m.TTL, Key: m.Key, Order: int32(b.messages), Size: int32(m.Bytes), Latest: m.Latest,
		})
	}
	return err
}

func (b *builder) track(id trackID) (*Track, error) {
	if track := b.tracks[id]; track != nil {
		return track, nil
	}
	if len(b.tracks) == MaxTracks {
		return nil, errors.Errorf("it makes over %d pairs of a channel and a mode, which is the most that the lab replays", MaxTracks)
	}
	track := &Track{Channel: id.channel, Mode: id.mode}
	if id.channel < len(b.channels) {
		track.Setup = b.channels[id.channel]
	}
	if weight := track.Setup.Weight; weight < 0 || weight > maxWeight {
		return nil, errors.Errorf("its channel has the weight %d, and a weight is from 1 to %d", weight, maxWeight)
	}
	b.tracks[id] = track
	return track, nil
}

func (b *builder) finish(warnings []string) (*Script, error) {
	switch {
	case b.messages == 0 && b.received > 0:
		return nil, errors.New("this side sent no messages, and only received some; record the other side")
	case b.messages == 0:
		return nil, errors.New("it has no messages; record a connection while it sends")
	}
	script := &Script{Length: b.elapsed, Warnings: slices.Clone(warnings)}
	for _, track := range b.tracks {
		script.Tracks = append(script.Tracks, track)
	}
	slices.SortFunc(script.Tracks, func(a, b *Track) int { return cmp.Or(a.Channel-b.Channel, cmp.Compare(a.Mode, b.Mode)) })
	if slices.ContainsFunc(script.Tracks, func(t *Track) bool { return t.Setup.Sequencer != script.Tracks[0].Setup.Sequencer }) {
		script.Warnings = append(script.Warnings, "its channels had different sequencers, and in the replay all have the compared stack's")
	}
	return script, nil
}
