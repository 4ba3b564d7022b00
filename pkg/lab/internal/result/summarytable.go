package result

import (
	"fmt"
	"strconv"
	"strings"
)

// writeSummary writes the best settings, and the summary, where the comparison has them.
func writeSummary(out *strings.Builder, c *Comparison) {
	for _, choice := range c.Choices() {
		fmt.Fprintf(out, "\nThe settings of %s\n", Printable(choice.Stack))
		for _, sentence := range choice.Sentences {
			fmt.Fprintf(out, "  %s\n", Printable(sentence))
		}
	}
	summary := c.Summary()
	if summary == nil {
		return
	}
	fmt.Fprintf(out, "\n%s\n  %s\n\n", Printable(summary.Title), strings.Replace(summary.Method, " at most", "\n  at most", 1))
	words := c.Words()
	grid := [][]string{append([]string{"", ""}, words[:]...)}
	for _, standing := range summary.Stacks {
		label := Printable(standing.Stack)
		for _, tally := range standing.Tallies {
			line := []string{label, Printable(tally.Key.Heading())}
			for _, count := range tally.Counts {
				line = append(line, strconv.Itoa(count))
			}
			grid = append(grid, line)
			label = ""
		}
	}
	writeLines(out, gridLines(grid, 2))
	for _, standing := range summary.Stacks {
		if standing.Worst != nil {
			fmt.Fprintf(out, "\n  Where %s loses by most:\n", Printable(standing.Stack))
		}
		for _, loss := range standing.Worst {
			fmt.Fprintf(out, "    %s: %s\n      %s\n", Printable(loss.Section.Name()), Printable(loss.String()), Printable(loss.Section.Command))
		}
	}
}
