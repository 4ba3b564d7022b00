package netsim

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/pkg/errors"
)

// TraceError is a fault in a trace's text.
type TraceError struct {
	Line   int // from 1
	Reason string
}

func (e *TraceError) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Reason) }

func faultAt(line int, reason error) error {
	return errors.WithStack(&TraceError{Line: line, Reason: reason.Error()})
}

// spreadsheetError matches what follows # in a cell whose formula has failed.
var spreadsheetError = regexp.MustCompile(`^(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE)!)`)

// traceFormat reads the lines of one kind of trace. Its errors are the reasons of faults.
type traceFormat interface {
	// take gets each line that is not blank, without its comment and the spaces around it.
	take(line string) error
	// finish checks the trace as a whole. An error is attributed to the last line.
	finish() error
}

// readTrace reads r in the format that choose picks for the first line. Holds says what
// a line should hold.
func readTrace(r io.Reader, holds string, choose func(first string) traceFormat) error {
	var (
		format         traceFormat
		line, lastLine int
		lostValue      error
	)
	lines := bufio.NewScanner(r)
	for lines.Scan() {
		line++
		text, comment, _ := strings.Cut(lines.Text(), "#")
		text = strings.TrimSpace(text)
		if text == "" {
			if cell := spreadsheetError.FindString(comment); cell != "" && lostValue == nil {
				lostValue = faultAt(line, errors.Errorf("#%s is a spreadsheet's error: write the number, or remove the line", cell))
			}
			continue
		}
		if format == nil {
			format = choose(text)
		}
		if err := format.take(text); err != nil {
			return faultAt(line, err)
		}
		lastLine = line
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return faultAt(line+1, errors.New("the line is too long: a line holds "+holds))
	case err != nil:
		return errors.Wrap(err, "read trace")
	case format == nil:
		return faultAt(1, errors.New("the trace is empty: a line holds "+holds))
	}
	// In Mahimahi's format such a line is a comment, and stored files may rely on that.
	if _, isMahimahi := format.(mahimahiFormat); lostValue != nil && !isMahimahi {
		return lostValue
	}
	if err := format.finish(); err != nil {
		return faultAt(lastLine, err)
	}
	return nil
}

// splitColumns splits a line at its semicolons, or else at its spaces, or else at its commas. A
// decimal comma therefore stays within its number, unless nothing else separates the columns.
func splitColumns(line string) []string {
	if strings.Contains(line, ";") {
		return strings.Split(line, ";")
	}
	if words := strings.Fields(line); len(words) > 1 && !strings.HasSuffix(words[0], ",") && words[1][0] != ',' {
		return words
	}
	return strings.Split(line, ",")
}

// cells returns a line's columns without the quotes and the empty last cells that spreadsheets add.
func cells(line string) []string {
	columns := splitColumns(line)
	for i := range columns {
		columns[i] = strings.Trim(strings.TrimSpace(columns[i]), `"`)
	}
	for len(columns) > 0 && columns[len(columns)-1] == "" {
		columns = columns[:len(columns)-1]
	}
	return columns
}

// parseDecimal reads a number such as 12, 0.5 or 1e-3, but not NaN, Inf or hexadecimal.
func parseDecimal(text string) (x float64, ok bool) {
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil && strings.Trim(text, "0123456789+-.eE") == ""
}

// adviceOn returns advice for a line that is not what the format holds, if the cause is a common one.
func adviceOn(line string) string {
	switch {
	case !strings.ContainsAny(line, "0123456789"):
		return "; put # before a heading"
	case strings.Contains(line, ","):
		return "; write a point for decimals, and nothing between thousands"
	}
	return ""
}
