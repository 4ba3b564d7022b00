package result

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/sweep"
)

// The columns of firstAppendedMetric and the metrics after it go last, because scripts rely on the
// positions of the other columns.
const firstAppendedMetric = CompletionP50

func splitAtAppended(metrics []Metric) (original, appended []Metric) {
	i := slices.Index(metrics, firstAppendedMetric)
	return metrics[:i], metrics[i:]
}

// WriteCSV writes a line for each section and stack, with a group of columns for
// each stream. A figure that does not apply is empty.
func WriteCSV(w io.Writer, c *Comparison) error {
	ofStack, appendedOfStack := splitAtAppended(AllMetrics)
	ofStream, appendedOfStream := splitAtAppended(StreamMetrics)
	// Each line has a head, and a tail with the appended metrics.
	heads := [][]string{slices.Concat(columnNames("", ofStack, "scenario", "stack"), []string{"warnings"}, sweepColumns(c))}
	tails := [][]string{columnNames("", appendedOfStack)}
	streams := 0
	for _, s := range c.Sections {
		for _, row := range s.Rows {
			whole := row.Whole()
			head := appendFigures([]string{asText(s.Scenario.Name), asText(row.Stack)}, ofStack, &whole.Estimates)
			head = append(head, asText(strings.Join(row.Notes(c.Seed), "; ")))
			head = append(head, sweepCells(s.Point)...)
			tail := appendFigures(nil, appendedOfStack, &whole.Estimates)
			for _, stream := range whole.Streams {
				head = appendFigures(append(head, asText(stream.Label)), ofStream, &stream.Estimates)
				tail = appendFigures(tail, appendedOfStream, &stream.Estimates)
			}
			heads = append(heads, head)
			tails = append(tails, tail)
			streams = max(streams, len(whole.Streams))
		}
	}
	for i := range streams {
		prefix := fmt.Sprintf("stream%d.", i+1)
		heads[0] = append(heads[0], columnNames(prefix, ofStream, prefix+"name")...)
		tails[0] = append(tails[0], columnNames(prefix, appendedOfStream)...)
	}
	lines := make([][]string, len(heads))
	for i := range lines {
		lines[i] = make([]string, len(heads[0])+len(tails[0]))
		copy(lines[i], heads[i])
		copy(lines[i][len(heads[0]):], tails[i])
	}
	return errors.WithStack(csv.NewWriter(w).WriteAll(lines))
}

func columnNames(prefix string, metrics []Metric, first ...string) []string {
	for _, m := range metrics {
		key := prefix + m.About().Key
		first = append(first, key, key+"_ci95_low", key+"_ci95_high")
	}
	return first
}

func sweepColumns(c *Comparison) (names []string) {
	if len(c.Sections) == 0 {
		return nil
	}
	for _, setting := range c.Sections[0].Point {
		names = append(names, "sweep."+setting.Key)
	}
	return names
}

func sweepCells(point sweep.Point) (cells []string) {
	for _, setting := range point {
		cells = append(cells, asText(setting.Value))
	}
	return cells
}

func appendFigures(line []string, metrics []Metric, estimates *Estimates) []string {
	for _, m := range metrics {
		low, high := interval(m, estimates[m])
		line = append(line, number(estimates[m].Mean).String(), low.String(), high.String())
	}
	return line
}

// asText keeps a spreadsheet from running a name as a formula.
func asText(name string) string {
	name = Printable(name)
	if strings.IndexAny(strings.TrimSpace(name), "=+-@") == 0 {
		return "'" + name
	}
	return name
}
