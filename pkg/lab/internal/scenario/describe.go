package scenario

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// DescribeTraffic says in a line what is sent, and for how long.
func (s *Scenario) DescribeTraffic() string {
	var (
		kinds  []string
		counts = map[string]int{}
	)
	for _, f := range s.Flows {
		kind := f.Workload.String()
		if f.Stack != "" {
			kind += " on " + f.ShownStack
		}
		if f.Server != "" {
			kind += " from the server " + strconv.Quote(f.Server)
		}
		if f.Reverse {
			kind += " going back"
		}
		if f.Access != nil {
			kind += ", over an access link (" + f.Access.String() + ")"
		}
		if f.Tick != (Tick{}) {
			kind += ", stepped every " + f.Tick.String()
		}
		if f.Clock > 0 {
			kind += ", with clocks that move by " + units.FormatDuration(f.Clock)
		}
		counts[kind]++
		if counts[kind] == 1 {
			kinds = append(kinds, kind)
		}
	}
	for i, kind := range kinds {
		if counts[kind] > 1 {
			kinds[i] = fmt.Sprintf("%d flows of %s", counts[kind], kind)
		}
	}
	text := strings.Join(kinds, "; ") + ", for " + units.FormatDuration(s.Duration)
	if s.Warmup > 0 {
		text += ", of which the figures leave out the first " + units.FormatDuration(s.Warmup)
	}
	return text
}

// String says what the workload sends.
func (w Workload) String() string {
	var streams []string
	for i, s := range w.Streams {
		if !s.Replayed() {
			streams = append(streams, s.describe())
		} else if i == 0 || w.Streams[i-1].Replay.From != s.Replay.From {
			streams = append(streams, w.describeReplay(s.Replay.From))
		}
	}
	if w.Name == "" {
		return list(streams, "and")
	}
	return w.Name + " (" + list(streams, "and") + ")"
}

func (s Stream) describe() string {
	text := fmt.Sprintf("%s %s messages", s.Mode, units.FormatSize(s.Size))
	if s.Adaptive() {
		text = fmt.Sprintf("%s messages that adapt from %s to %s", s.Mode, units.FormatRate(s.MinRate), units.FormatRate(s.MaxRate))
	} else if s.OnOff() {
		text = units.FormatSize(s.Transfer) + " transfers"
	}
	if s.Text {
		text += " (text)"
	}
	switch {
	case s.Timed():
		text += " at " + units.FormatNumber(s.Hz) + " Hz"
		if s.Latest {
			text += " (latest only)"
		}
		return text + s.describeDeadline()
	case s.OnOff():
		return text + " about " + units.FormatDuration(s.Idle) + " apart"
	}
	return text + " at full speed"
}

func (s Stream) describeDeadline() string {
	if s.Deadline == 0 || s.Deadline == defaultDeadline {
		return ""
	}
	return " due within " + units.FormatDuration(s.Deadline)
}

// describeReplay says what the workload plays of a recording.
func (w Workload) describeReplay(r *Recording) string {
	var messages, bytes int64
	deadline := ""
	for _, s := range w.Streams {
		if s.Replay.From != r {
			continue
		}
		for _, m := range s.Replay.Messages() {
			messages, bytes = messages+1, bytes+int64(m.Size)
		}
		deadline = s.describeDeadline()
	}
	count := fmt.Sprintf("%d messages", messages)
	if messages == 1 {
		count = "1 message"
	}
	size := units.FormatNumber(float64(bytes)/1e6) + " MB" // which may be too much for an int
	if bytes < 1e6 {
		size = units.FormatSize(int(bytes))
	}
	return fmt.Sprintf("a replay of %s (%s%s, %s in all)", filepath.Base(r.Path), count, deadline, size)
}
