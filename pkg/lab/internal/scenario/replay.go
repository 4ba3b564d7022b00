package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
	"go.yaml.in/yaml/v3"

	"github.com/porous-go/porous/pkg/lab/internal/replay"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// maxReplayBuffers bounds the sum of the largest messages of all replayed streams,
// since a run holds a few copies of each.
const maxReplayBuffers = 512 << 20

// Replay is the part of a recording that one stream plays: a channel and a mode.
type Replay struct {
	From  *Recording
	Track *replay.Track
	// Until is the time in the recording at which the flow stops.
	Until time.Duration
}

// Messages returns those that are played.
func (r Replay) Messages() []replay.Message { return r.Track.Before(r.Until) }

func (r Replay) String() string {
	if r.From == nil {
		return "none"
	}
	return fmt.Sprintf("%s of %s until %v", r.Track, r.From.Path, r.Until)
}

// Replayed reports whether the stream's messages come from a recording.
func (s Stream) Replayed() bool { return s.Replay.From != nil }

// Weight returns that of the stream's channel, which only a recording sets. Zero is the default.
func (s Stream) Weight() int {
	if !s.Replayed() {
		return 0
	}
	return s.Replay.Track.Setup.Weight
}

// streams returns a stream for each track, which fitReplays completes.
func (r *Recording) streams(name string, deadline time.Duration) (streams []Stream) {
	for _, track := range r.Tracks {
		s := Stream{Mode: track.Mode, Channel: track.Channel, High: track.Setup.HighPriority, Deadline: deadline, Replay: Replay{From: r, Track: track}}
		if name != "" {
			s.Name = name + " " + track.String()
		}
		streams = append(streams, s)
	}
	return streams
}

// runTime is the shortest run that plays all of the recording.
func (r *Recording) runTime() time.Duration {
	return min(r.Length, MaxDuration).Truncate(time.Millisecond) + time.Millisecond
}

// parseWorkloadFlag takes a workload's name, or else a recording's file.
func (d *draft) parseWorkloadFlag(text string) (Workload, error) {
	named, unknown := parseWorkload(text)
	if unknown == nil {
		return named, nil
	}
	// A bare word is more likely a misspelt name.
	if !strings.ContainsAny(text, `./\`) {
		return Workload{}, errors.Errorf("%v, or a recording's file, such as game.sqlog or ./game", unknown)
	}
	recording, err := d.recordings.load(text)
	if err != nil {
		return Workload{}, err
	}
	return Workload{Streams: recording.streams("", 0)}, nil
}

// readReplay reads a stream that has the key "replay".
func (d *draft) readReplay(s section) []Stream {
	for _, key := range streamKeys {
		if s.has(key) && key != "replay" && key != "name" && key != "deadline" {
			s.fail(s.values[key], "the recording decides what a replay sends; remove %s, or give it to another stream", key)
		}
	}
	var (
		recording *Recording
		name      string
		deadline  time.Duration
	)
	read(s, "name", &name, parseName)
	read(s, "deadline", &deadline, parseLength)
	read(s, "replay", &recording, d.recordings.load)
	if recording == nil {
		return nil
	}
	return recording.streams(name, deadline)
}

// hasReplay reports whether a stream under n has the key "replay".
func hasReplay(n *yaml.Node) bool {
	for i, child := range n.Content {
		if n.Kind == yaml.MappingNode && i%2 == 0 && fold(child.Value) == "replay" || hasReplay(child) {
			return true
		}
	}
	return false
}

// replayEnd returns when the last flow has played its recordings, or zero if none has any.
func (d *draft) replayEnd() (end time.Duration) {
	for _, f := range d.flows {
		for _, s := range f.Workload.Streams {
			if !s.Replayed() {
				continue
			}
			active := Spans{{f.start, cmp.Or(f.stop, MaxDuration)}}.without(f.pauses)
			// The last nanosecond, so that a pause which begins just at the end is left out.
			if last, ok := active.After(s.Replay.From.runTime() - 1); ok {
				end = max(end, last+1, minDuration)
			} else {
				end = max(end, cmp.Or(f.stop, MaxDuration), minDuration)
			}
		}
	}
	return end
}

// fitReplays cuts the flow's recordings to the time for which it sends, and leaves
// out the streams that have no message in it.
func (s *Scenario) fitReplays(f *Flow) error {
	var fitted []Stream
	for _, stream := range f.Workload.Streams {
		if stream.Replayed() {
			stream.Replay.Until = f.Active.Length()
			messages := stream.Replay.Messages()
			for _, m := range messages {
				stream.Size = max(stream.Size, int(m.Size))
			}
			stream.Hz = float64(len(messages)) / s.Duration.Seconds()
			s.warnOfReplay(stream.Replay)
		}
		if !stream.Replayed() || stream.Timed() {
			fitted = append(fitted, stream)
		}
	}
	if fitted == nil {
		return errors.Errorf("%s has no message in its first %s; let it play for longer",
			f.Workload.Streams[0].Replay.From.Path, units.FormatDuration(f.Active.Length()))
	}
	f.Workload.Streams = fitted
	return nil
}

func (s *Scenario) warnOfReplay(r Replay) {
	for _, warning := range r.From.Warnings {
		s.warn(r.From.Path + ": " + warning)
	}
	lasts := r.From.Path + " lasts " + units.FormatDuration(r.From.Length)
	if len(r.Messages()) < len(r.Track.Messages) {
		s.warn(lasts + ", and is cut short where its flow or the run ends")
	} else if r.Until > max(r.From.runTime(), minDuration) {
		s.warn(lasts + ", which is less than the run: it plays once, and is then silent")
	}
}

// warnOfLateChanges warns if the link changes after the recording has ended, since the run does not
// test those changes.
func (d *draft) warnOfLateChanges() {
	if slices.ContainsFunc(slices.Concat(d.forward.settings, d.reverse.settings), func(s setting) bool { return s.at >= d.Duration }) ||
		slices.ContainsFunc(d.forward.moves, func(m Move) bool { return m.At >= d.Duration }) {
		d.warn("the replay ends before the link of " + d.Name + " has made all its changes")
	}
}

func (s *Scenario) warn(warning string) {
	if !slices.Contains(s.Warnings, warning) {
		s.Warnings = append(s.Warnings, warning)
	}
}

func (s *Scenario) checkReplayBuffers() error {
	var total int64
	for _, f := range s.Flows {
		for _, stream := range f.Workload.Streams {
			if stream.Replayed() {
				total += int64(stream.Size)
			}
		}
	}
	if total > maxReplayBuffers {
		return errors.Errorf("the largest messages of all replayed streams come to over %s; replay fewer flows", units.FormatSize(maxReplayBuffers))
	}
	return nil
}
