package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/wire"
)

// The limits on a workload.
const (
	MaxStreams  = 16
	MaxChannels = 16
	// MinMessage is the room that the lab needs to check a message.
	MinMessage = 16
	MaxMessage = 1 << 20
	// maxRows counts a recording's streams too. A message's header has a byte for its stream.
	maxRows = 256
	// minHz and maxHz bound the messages a second of a stream with a rate.
	minHz, maxHz = 0.001, 100_000
)

// defaultDeadline is what counts as on time, unless a stream or a flag says.
const defaultDeadline = 100 * time.Millisecond

const workloadNames = "bulk, game, mixed, snapshots or video"

// Workload is what a flow sends.
type Workload struct {
	// Name is empty for a workload of the user's own.
	Name    string
	Streams []Stream
}

// Stream is a series of similar messages.
type Stream struct {
	// Name heads its results. Streams of several flows that share a name are pooled.
	Name    string
	Size    int
	Mode    wire.Mode
	Channel int
	// Hz is how many messages fall due each second. At zero they are sent as
	// fast as they are accepted.
	Hz float64
	// MinRate and MaxRate, in bits a second, make the stream adaptive. Size is then that
	// of its largest message.
	MinRate, MaxRate float64
	// Text fills the messages with what compresses about as JSON does, and not with noise.
	Text bool
	// High gives the channel high priority.
	High bool
	// TTL is how long a message that is not reliable is worth sending.
	TTL time.Duration
	// Latest has each message replace the one before it.
	Latest bool
	// Deadline is the most latency that counts as on time. Zero is the default.
	Deadline time.Duration
	// Transfer makes the stream on-off: it idles for a random time with the
	// mean Idle, sends this many bytes, and starts over.
	Transfer int
	Idle     time.Duration
	// StartsOn has an on-off stream begin with a transfer.
	StartsOn bool
	// Replay has the messages of a stream from a recording. Size is then that of the largest, and
	// Hz their mean rate. It is never sent to a remote server, or taken from a client.
	Replay Replay `json:"-"`
}

// Timed reports whether messages fall due by the clock, as a game's do.
func (s Stream) Timed() bool { return s.Hz > 0 }

// OnOff reports whether the stream is transfers with idle times between them.
func (s Stream) OnOff() bool { return s.Transfer > 0 }

// Steady reports whether the workload has a stream that is not on-off.
func (w Workload) Steady() bool {
	return slices.ContainsFunc(w.Streams, func(s Stream) bool { return !s.OnOff() })
}

// OnTime reports whether a message with this latency has met the deadline.
func (s Stream) OnTime(latency time.Duration) bool {
	return latency <= cmp.Or(s.Deadline, defaultDeadline)
}

// named returns a copy in which every stream has a name.
func (w Workload) named(prefix string) Workload {
	w.Streams = slices.Clone(w.Streams)
	for i, s := range w.Streams {
		name := fmt.Sprintf("stream %d", i+1)
		if s.Replayed() {
			name = s.Replay.Track.String()
		}
		w.Streams[i].Name = cmp.Or(s.Name, prefix+name)
	}
	return w
}

// sameStreams reports whether both have the same streams, however much of a recording each plays.
func (w Workload) sameStreams(other Workload) bool {
	return slices.EqualFunc(w.Streams, other.Streams, func(a, b Stream) bool { return a == b || a.Replayed() && a.Replay.Track == b.Replay.Track })
}

func bulk() Workload { return Workload{"bulk", []Stream{{Name: "bulk", Size: 16 << 10}}} }

func parseWorkload(text string) (Workload, error) {
	game := Stream{Name: "game", Size: 100, Hz: 60}
	switch name := fold(text); name {
	case "bulk":
		return bulk(), nil
	case "game":
		return Workload{name, []Stream{game}}, nil
	case "mixed":
		game.High = true
		return Workload{name, []Stream{game, {Name: "bulk", Size: 16 << 10, Channel: 1}}}, nil
	case "snapshots":
		return Workload{name, []Stream{
			{Name: "snapshots", Size: 4000, Hz: 30, Mode: wire.Unreliable},
			{Name: "events", Size: 100, Hz: 10, Channel: 1, High: true},
		}}, nil
	case "video":
		// One reliable channel, since each frame is coded from those before it.
		return Workload{name, []Stream{{Name: "frames", Size: 15_000, Hz: 60}, {Name: "keyframes", Size: 100_000, Hz: 1}}}, nil
	}
	return Workload{}, errors.Errorf("%.40q is unknown; write %s", text, workloadNames)
}
