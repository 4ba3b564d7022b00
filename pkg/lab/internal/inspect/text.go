package inspect

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/result"
)

// These limit the text output. The JSON has everything.
const (
	shownChannels   = 8
	shownPerChannel = 3
)

// Group is the slowest messages of one channel in one direction.
type Group struct {
	Heading  string
	Messages []Slow
}

// Longest returns the longest time of its messages.
func (g Group) Longest() Millis {
	return slices.MaxFunc(g.Messages, func(a, b Slow) int { return cmp.Compare(a.Total, b.Total) }).Total
}

// Groups returns the messages that are worth a person's look, and how many channels it leaves out.
func (s *Summary) Groups() (groups []Group, leftOut int) {
	for _, direction := range []string{sent, received} {
		var own []Group
		for _, m := range s.Slowest {
			if m.Direction != direction {
				continue
			}
			if len(own) == 0 || own[len(own)-1].Messages[0].Channel != m.Channel {
				own = append(own, Group{Heading: fmt.Sprintf("Slowest messages %s on channel %d", direction, m.Channel)})
			}
			// A message that nothing held up is shown only if there is no other.
			if g := &own[len(own)-1]; len(g.Messages) == 0 || m.Cause != Path && len(g.Messages) < shownPerChannel {
				g.Messages = append(g.Messages, m)
			}
		}
		if len(own) > shownChannels {
			slices.SortStableFunc(own, func(a, b Group) int { return cmp.Compare(b.Messages[0].rank(), a.Messages[0].rank()) })
			own, leftOut = own[:shownChannels], leftOut+len(own)-shownChannels
		}
		groups = append(groups, own...)
	}
	return groups, leftOut
}

// Method says how to read the times.
func (s *Summary) Method() string {
	method := "A sent message's time runs from Send to its ack. The ranking leaves out the ack's delay."
	if _, leftOut := s.Groups(); leftOut > 0 {
		method += fmt.Sprintf(" --format json has the messages of %d more channels.", leftOut)
	}
	return method
}

// WriteText writes the summary for a person at a terminal.
func WriteText(w io.Writer, s *Summary) error {
	var out strings.Builder
	for _, f := range s.Facts() {
		fmt.Fprintf(&out, "%-12s%s\n", f.Name+":", f.Text)
	}
	for _, t := range s.Tables() {
		out.WriteString("\n")
		result.WriteGrid(&out, t)
	}
	groups, _ := s.Groups()
	for _, g := range groups {
		fmt.Fprintf(&out, "\n%s\n", g.Heading)
		for _, m := range g.Messages {
			fmt.Fprintf(&out, "%10v  %s\n%12s%s\n%12s%s\n", m.Total, m.Explanation, "", m.breakdown(), "", m.Title()+m.Company())
		}
	}
	if len(groups) > 0 {
		fmt.Fprintf(&out, "\n%s\n", s.Method())
	}
	_, err := io.WriteString(w, out.String())
	return errors.WithStack(err)
}
