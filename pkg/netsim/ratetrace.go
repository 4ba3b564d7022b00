package netsim

import (
	"math"
	"math/bits"
	"regexp"
	"sort"
	"strings"
	"time"

	"github.com/pkg/errors"
)

const maxTraceMbps = 100_000

// rateSteps is a trace of rates. It keeps one step for a line, however many delivery opportunities
// that stands for, so that a short file cannot take much memory. The first step is zero.
type rateSteps []rateStep

// rateStep says how many opportunities there have been up to a time. Those since the previous step
// are evenly spaced, and the last falls on that time.
type rateStep struct {
	end           time.Duration
	opportunities int64
}

// timeOf returns the time of an opportunity of the first round.
func (s rateSteps) timeOf(opportunity int64) time.Duration {
	i := sort.Search(len(s), func(i int) bool { return s[i].opportunities > opportunity })
	from, to := s[i-1], s[i]
	since, _ := mulDiv(int64(to.end-from.end), opportunity+1-from.opportunities, to.opportunities-from.opportunities)
	return from.end + time.Duration(since)
}

// opportunitiesBefore returns how many opportunities come strictly before d, which is in the first
// round.
func (s rateSteps) opportunitiesBefore(d time.Duration) int64 {
	i := sort.Search(len(s), func(i int) bool { return s[i].end >= d })
	from, to := s[i-1], s[i]
	since, exact := mulDiv(int64(d-from.end), to.opportunities-from.opportunities, int64(to.end-from.end))
	if exact && since > 0 { // the last of them is at d itself
		since--
	}
	return from.opportunities + since
}

// mulDiv returns a×b/c rounded down, though a×b may overflow.
func mulDiv(a, b, c int64) (quotient int64, exact bool) {
	high, low := bits.Mul64(uint64(a), uint64(b))
	q, remainder := bits.Div64(high, low, uint64(c))
	return int64(q), remainder == 0
}

// rateFormat reads lines of seconds and Mbit/s, as Pensieve's simulator does.
type rateFormat struct {
	trace *Trace
	// start and last are the times of the first and the latest line, in seconds.
	start, last   float64
	opportunities float64
	// unambiguous says that some line cannot be read as one number with its thousands set off.
	unambiguous bool
}

var thousands = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)

// startsRates reports whether a trace with this first line is one of seconds and Mbit/s.
func startsRates(line string) bool {
	return len(splitColumns(line)) > 1 && strings.ContainsAny(line[:1], `0123456789+-.",;`)
}

func parseRateLine(line string, columns []string) (seconds, mbps float64, err error) {
	if len(columns) == 1 {
		return 0, 0, errors.Errorf("%.40q has one column: each line of this trace holds seconds and Mbit/s, such as 0.5 4.2", line)
	}
	seconds, isTime := parseDecimal(columns[0])
	mbps, isRate := parseDecimal(columns[1])
	switch {
	case !isTime || !isRate:
		err = errors.Errorf("%.40q is not two numbers: a line holds seconds and Mbit/s, such as 0.5 4.2%s", line, adviceOn(columns[0]+columns[1]))
	case len(columns) > 2:
		err = errors.Errorf("%.40q has %d columns: a line holds only seconds and Mbit/s, such as 0.5 4.2", line, len(columns))
	case seconds < 0:
		err = errors.Errorf("the time %.40s is negative: times count from 0", columns[0])
	case mbps < 0 || mbps > maxTraceMbps:
		err = errors.Errorf("the rate %.40s is not from 0 to %d: rates are in Mbit/s", columns[1], maxTraceMbps)
	}
	return seconds, mbps, err
}

func (f *rateFormat) take(line string) error {
	columns := cells(line)
	if len(columns) == 0 { // a spreadsheet's empty row
		return nil
	}
	seconds, mbps, err := parseRateLine(line, columns)
	if err != nil {
		return err
	}
	f.unambiguous = f.unambiguous || !thousands.MatchString(line)
	t := f.trace
	switch {
	case t.steps == nil:
		t.steps = rateSteps{{}}
		f.start = seconds
	case seconds < f.last:
		return errors.Errorf("the time %v comes after %v: times must not decrease", seconds, f.last)
	case seconds-f.start > maxTraceLength.Seconds():
		return errors.Errorf("the time %v is over 30 days after the first: times are in seconds", seconds)
	}
	f.last = seconds
	end := time.Duration(math.Round((seconds - f.start) * float64(time.Second)))
	if end == t.length {
		return nil
	}
	// Fractions of an opportunity carry over. The conversion keeps a compiler from fusing
	// operations.
	f.opportunities += float64(mbps * 1e6 / 8 / opportunityBytes * (end - t.length).Seconds())
	t.count = int64(math.Round(f.opportunities))
	t.length = end
	t.steps = append(t.steps, rateStep{end, t.count})
	return nil
}

func (f *rateFormat) finish() error {
	const maxRoundingError = 0.02
	switch t := f.trace; {
	case t.steps != nil && !f.unambiguous:
		return errors.New("each line could be milliseconds with a comma between thousands, or seconds and Mbit/s: remove the comma, or put a space in its place")
	case t.length == 0:
		return errors.New("the trace has no length: a rate holds up to its line's time, so it needs two lines with different times")
	case f.opportunities == 0:
		return errors.New("the trace carries nothing: every rate after the first line is 0")
	case math.Abs(float64(t.count)-f.opportunities) > maxRoundingError*f.opportunities:
		return errors.Errorf("the trace carries only %.0f bytes, which is too few to keep its rate in units of %d: make it longer",
			f.opportunities*opportunityBytes, opportunityBytes)
	}
	return nil
}
