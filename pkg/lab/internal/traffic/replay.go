package traffic

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync/atomic"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/replay"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
)

// numberSize is the bytes that tell a replayed message from all others of its stream.
const numberSize = 3

// playback is a stream of a recording, as both ends of a flow know it. So its
// messages need no header, and keep their size however small that is: each starts
// with as much of its number as fits, low byte first, and goes on with noise.
type playback struct {
	stream   int
	messages []replay.Message
	// active is when it plays. On real sockets the receiver's goroutine reads it too.
	active atomic.Pointer[scenario.Spans]
}

func newPlayback(stream scenario.Stream, index int, active scenario.Spans) *playback {
	p := &playback{stream: index, messages: stream.Replay.Messages()}
	p.active.Store(&active)
	return p
}

// begin makes up at the end for the time that the handshake took, so that every stack
// is given the same messages.
func (p *playback) begin(now time.Duration) {
	planned := *p.active.Load()
	active := planned.Intersect(scenario.Spans{{From: now, To: scenario.MaxDuration}})
	if len(active) == 0 {
		active = scenario.Spans{{From: now, To: now}}
	}
	active[len(active)-1].To += planned.Length() - active.Length()
	p.active.Store(&active)
}

func (p *playback) dueTime(number int64) (time.Duration, bool) {
	if number >= int64(len(p.messages)) {
		return 0, false
	}
	return p.active.Load().After(p.messages[number].At)
}

// prefix returns the bytes with which a message starts.
func (p *playback) prefix(number int64) []byte {
	return binary.LittleEndian.AppendUint32(nil, uint32(number))[:min(numberSize, p.messages[number].Size)]
}

// filler returns what a message repeats after its prefix.
func (p *playback) filler(number int64) []byte {
	return header{stream: p.stream, number: number}.body(noise, scenario.MaxMessage)
}

// write puts a message at the start of a buffer that fits it.
func (p *playback) write(number int64, buffer []byte) {
	message := buffer[:p.messages[number].Size]
	for part := range slices.Chunk(message[copy(message, p.prefix(number)):], len(p.filler(number))) {
		copy(part, p.filler(number))
	}
}

// matches reports whether message is the one of this number, and intact.
func (p *playback) matches(number int64, message []byte) bool {
	if number >= int64(len(p.messages)) || len(message) != int(p.messages[number].Size) {
		return false
	}
	rest, ok := bytes.CutPrefix(message, p.prefix(number))
	for part := range slices.Chunk(rest, len(p.filler(number))) {
		ok = ok && bytes.HasPrefix(p.filler(number), part)
	}
	return ok
}

// NextReplayed returns the source whose message is due and came first in its recording, or nil. It
// skips the channels that are full.
func NextReplayed(sources []*Source, now time.Duration, fullChannels []int) (first *Source) {
	for _, s := range sources {
		if s.playback == nil || slices.Contains(fullChannels, s.Channel) {
			continue
		}
		if due, more := s.Next(now); more && due <= now && (first == nil || s.recorded().Order < first.recorded().Order) {
			first = s
		}
	}
	return first
}
