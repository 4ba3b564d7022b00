package inspect

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// explain names the main cause in plain words.
func (s *Slow) explain() string {
	switch s.Cause {
	case Handshake:
		return "it waited for the connection to open"
	case Credit:
		return "it waited for credit: a slow reader at the peer, or a short receive buffer"
	case Sequencer:
		return "it waited for the sequencer: too many messages were under way on its channel"
	case Behind:
		return "it waited behind " + s.ahead("a much larger message")
	case CongestionWindow, TransferWindow:
		return "it waited for room in a full " + s.Cause.String()
	case Pacer:
		return "it waited for the pacer: more was queued than the sending rate allows"
	case HostStep:
		return "it waited for the host's next step"
	case Size:
		return "it is large, and took that long to send"
	case Loss:
		if s.Outcome == acked {
			return "it was lost, and had to be repaired"
		}
		return "it was lost, and not repaired"
	case Path:
		return "nothing held it up"
	case PathQueue:
		if s.Ahead != nil {
			return "it stood in a queue on the path, behind " + s.ahead("")
		}
		return "it met a queue or jitter on the path"
	case LateAck:
		return "its ack was late: held by the peer, lost, or stalled on the path"
	case EarlierLoss:
		return "its ordered channel waited for the repair of " + s.ahead("an earlier message")
	case Unread:
		return "a slow reader here: it had arrived, and waited for this application"
	}
	return "the recording does not say what it waited for"
}

func (s *Slow) ahead(unnamed string) string {
	if s.Ahead == nil {
		return unnamed
	}
	text := fmt.Sprintf("message %d (%s", s.Ahead.Message, units.FormatSize(s.Ahead.Bytes))
	if s.Ahead.Channel != s.Channel {
		text += fmt.Sprintf(", on channel %d", s.Ahead.Channel)
	}
	return text + ")"
}

// Title says which message it is, and what became of it.
func (s *Slow) Title() string {
	start, fate := "queued", ""
	if s.Direction == received {
		start = "received"
	}
	switch s.Outcome {
	case givenUp:
		fate = ", given up (" + s.Reason + ")"
	case unsettled:
		fate = ", not acked so far"
	case unread:
		fate = ", not read so far"
	}
	return fmt.Sprintf("message %d, %s, %s, %s at %v%s", s.Message, units.FormatSize(s.Bytes), s.Mode, start, s.At, fate)
}

// Part is the time that a message spent on one cause.
type Part struct {
	Cause Cause
	Time  Millis
}

// Parts returns the causes that took a hundredth of the time or more, in their order.
func (s *Slow) Parts() (parts []Part) {
	for cause, d := range s.Spent {
		if d > 0 && d >= time.Duration(s.Total)/100 {
			parts = append(parts, Part{Cause(cause), Millis(d)})
		}
	}
	return parts
}

func (s *Slow) breakdown() string {
	var parts []string
	for _, p := range s.Parts() {
		parts = append(parts, fmt.Sprintf("%v %v", p.Cause, p.Time))
	}
	return strings.Join(parts, " + ")
}

// Company says, as the end of the title, how common the main cause is.
func (s *Slow) Company() string {
	if s.SameCause < 2 {
		return ""
	}
	return fmt.Sprintf("; one of %d with this cause", s.SameCause)
}

// Fact is a line about the whole connection.
type Fact struct{ Name, Text string }

// Facts says what happened.
func (s *Summary) Facts() []Fact {
	f := s.Frames
	facts := []Fact{
		{"stack", s.Stack},
		{"side", s.describeSide()},
		{"duration", Millis(s.Duration).String()},
		{"frames", fmt.Sprintf("%d sent (%s), %d received (%s)", f.Sent, size(f.SentBytes), f.Received, size(f.ReceivedBytes))},
		{"loss", s.describeLoss()},
		{"round trip", s.describeRTT()},
		{"blocked by", s.describeBlocked()},
		{"given up", s.describeGivenUp()},
		{"path", s.describePaths()},
		{"end", "the recording stops before the connection does"},
	}
	if s.Ended != nil {
		facts[len(facts)-1].Text = *s.Ended
	}
	return slices.DeleteFunc(facts, func(f Fact) bool { return f.Text == "" })
}

// size also takes what a 32-bit int cannot.
func size(bytes int64) string {
	if bytes >= 1e9 {
		return units.FormatNumber(float64(bytes)/1e9) + " GB"
	}
	return units.FormatSize(int(bytes))
}

func (s *Summary) describeSide() string {
	if s.Peer == "" {
		return s.Side
	}
	return s.Side + ", with the peer at " + s.Peer
}

func (s *Summary) describeLoss() string {
	if s.Loss == nil {
		return ""
	}
	f := s.Frames
	text := fmt.Sprintf("%v of frames on the way out (%d)", *s.Loss, f.Lost)
	if f.LostInError > 0 {
		text += fmt.Sprintf(", not counting %d spurious", f.LostInError)
	}
	if f.Repairs > 0 {
		text += fmt.Sprintf("; %d rebuilt, from %d repair frames", f.Recovered, f.Repairs)
	}
	return text
}

func (s *Summary) describeRTT() string {
	if s.RTT == nil {
		return ""
	}
	return fmt.Sprintf("least %v, p50 %v, p99 %v", s.RTT.Min, s.RTT.P50, s.RTT.P99)
}

func (s *Summary) describeBlocked() string {
	var parts []string
	for _, cause := range slices.Sorted(maps.Keys(s.Blocked)) {
		parts = append(parts, fmt.Sprintf("%v %v", cause, s.Blocked[cause]))
	}
	if parts == nil {
		return "nothing"
	}
	return strings.Join(parts, ", ") + " of the time"
}

func (s *Summary) describeGivenUp() string {
	counts := map[string]int64{}
	for _, ch := range s.Channels {
		for reason, count := range ch.GivenUp {
			counts[reason] += count
		}
	}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[reason], reason))
	}
	return strings.Join(parts, ", ")
}

func (s *Summary) describePaths() string {
	const shown = 3
	var parts []string
	for _, p := range s.Paths[:min(len(s.Paths), shown)] {
		parts = append(parts, fmt.Sprintf("changed at %v (peer %s)", p.At, p.Peer))
	}
	if s.PathChanges > shown {
		parts = append(parts, fmt.Sprintf("%d times in all", s.PathChanges))
	}
	return strings.Join(parts, ", ")
}

// Table is a grid of figures, under a row of headings.
type Table [][]string

// Tables describes the channels, in each direction that has any message.
func (s *Summary) Tables() []Table {
	out := Table{{"channel", "sent", "size", "frames", "retransmitted", "copied", "given up", "unacked", "ack p50", "ack p99", "ack max"}}
	in := Table{{"channel", "received", "size", "unread", "read p50", "read p99", "read max"}}
	count := func(n int64) string { return strconv.FormatInt(n, 10) }
	for _, ch := range s.Channels {
		var givenUp int64
		for _, n := range ch.GivenUp {
			givenUp += n
		}
		if ch.Queued+ch.Frames > 0 {
			out = append(out, append([]string{
				strconv.Itoa(ch.Channel), count(ch.Queued), size(ch.Bytes), count(ch.Frames),
				count(ch.Resends), count(ch.Copies), count(givenUp), count(ch.Unsettled),
			}, ch.TimeToAck.cells()...))
		}
		if ch.Received > 0 {
			in = append(in, append([]string{
				strconv.Itoa(ch.Channel), count(ch.Received), size(ch.ReceivedBytes), count(ch.Unread),
			}, ch.TimeToRead.cells()...))
		}
	}
	return slices.DeleteFunc([]Table{out, in}, func(t Table) bool { return len(t) == 1 })
}

func (s *Spread) cells() []string {
	if s == nil {
		return []string{"-", "-", "-"}
	}
	return []string{s.P50.String(), s.P99.String(), s.Max.String()}
}
