package qlogfile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
)

// Reader reads a recording, with the memory of one record. Its events have times
// from [mono.Start] on that never go back, and fields within the format's limits.
// Their texts are the file's, and may hold control characters.
type Reader struct {
	records *bufio.Scanner
	// line is where the current record begins, and nextLine where the next does.
	line, nextLine int
	// last says that no record follows the current one.
	last bool

	record record
	event  recording.Event
	latest mono.Time
	err    error

	cutLine               int
	dropped               uint64
	firstDrop, latestDrop mono.Time
	// started says that a Started event has come, and restart when a second did, or zero.
	started bool
	restart mono.Time
}

// NewReader reads the header. If r has no recording that this release can read,
// the error says what it has.
func NewReader(r io.Reader) (*Reader, error) {
	in := bufio.NewReader(r)
	if err := skipToHeader(in); err != nil {
		return nil, err
	}
	reader := &Reader{records: bufio.NewScanner(in), nextLine: 1, latest: mono.Start}
	reader.records.Buffer(make([]byte, 64<<10), maxRecord)
	reader.records.Split(reader.split)
	header, err := reader.nextRecord()
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if err := checkHeader(header); err != nil {
		return nil, err
	}
	return reader, nil
}

// Next returns the next event, which is valid until the next call, or [io.EOF]. A file that is cut
// off ends there, with a warning. Any other damage is an error.
func (r *Reader) Next() (*recording.Event, error) {
	for r.err == nil {
		var text []byte
		text, r.err = r.nextRecord()
		if r.err != nil {
			break
		}
		isEvent, err := r.decode(text)
		var syntax *json.SyntaxError
		switch {
		case errors.As(err, &syntax) && r.last:
			r.cutLine = r.line
			r.err = io.EOF
		case err != nil:
			r.err = fmt.Errorf("line %d: %w", r.line, err)
		case isEvent:
			return &r.event, nil
		}
	}
	return nil, r.err
}

// Dropped returns how many events the file has said are missing so far.
func (r *Reader) Dropped() uint64 { return r.dropped }

// Warnings says what is missing from the part that has been read.
func (r *Reader) Warnings() (warnings []string) {
	if r.dropped > 0 {
		where := fmt.Sprintf("after %.3f s", r.firstDrop.Sub(mono.Start).Seconds())
		if r.latestDrop != r.firstDrop {
			where = fmt.Sprintf("first %s and last after %.3f s", where, r.latestDrop.Sub(mono.Start).Seconds())
		}
		count := fmt.Sprintf("%d events were", r.dropped)
		if r.dropped == 1 {
			count = "1 event was"
		}
		warnings = append(warnings, fmt.Sprintf("%s dropped while recording, %s", count, where))
	}
	if r.restart != 0 {
		warnings = append(warnings, fmt.Sprintf(
			"the recording starts again at %.3f s: either it was paused, or several peers shared a writer and their events are mixed up",
			r.restart.Sub(mono.Start).Seconds()))
	}
	if r.cutLine != 0 {
		warnings = append(warnings, fmt.Sprintf("the recording is cut off in line %d, and was read up to there", r.cutLine))
	}
	return warnings
}

// split cuts at each record separator. Zeros end the file too, since a power cut can
// leave them in place of the blocks that had not reached the disk.
func (r *Reader) split(data []byte, atEOF bool) (advance int, token []byte, err error) {
	record, _, separated := bytes.Cut(data, []byte{recordSeparator})
	if before, _, hasZero := bytes.Cut(record, []byte{0}); hasZero {
		r.last = true
		r.cutLine = r.nextLine + bytes.Count(before, []byte{'\n'})
		return 0, before, bufio.ErrFinalToken
	}
	switch {
	case separated:
		return len(record) + 1, record, nil
	case atEOF:
		r.last = true
		if len(record) == 0 {
			r.cutLine = r.nextLine // the file ends with a separator
		}
		return 0, record, bufio.ErrFinalToken
	}
	return 0, nil, nil
}

func (r *Reader) nextRecord() ([]byte, error) {
	for r.records.Scan() && r.records.Err() == nil {
		text := r.records.Bytes()
		r.line = r.nextLine
		r.nextLine += bytes.Count(text, []byte{'\n'})
		text = bytes.TrimSpace(text)
		if len(text) > 0 {
			return text, nil
		}
	}
	switch err := r.records.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("line %d: a record is longer than %d bytes", r.nextLine, maxRecord)
	case err != nil:
		return nil, err
	}
	return nil, io.EOF
}

// decode takes in one record, and reports whether it has set r.event.
func (r *Reader) decode(text []byte) (isEvent bool, err error) {
	r.record = record{}
	// An unknown event may use our keys with other types, so the name is checked before the error
	// is.
	err = json.Unmarshal(text, &r.record)
	name, ours := strings.CutPrefix(r.record.Name, namespace)
	kind := slices.Index(kindNames, name)
	var mismatch *json.UnmarshalTypeError
	switch {
	case err != nil && !errors.As(err, &mismatch):
		return false, fmt.Errorf("damaged JSON: %w", err)
	case r.record.FileSchema != "":
		return false, errors.New("a second recording begins here, and a file can hold only one")
	case r.record.Name == "":
		return false, errors.New("an event has no name")
	case !ours || name == "" || kind < 0 && name != droppedName:
		return false, nil
	case err != nil:
		return false, fmt.Errorf("%s has the wrong type, or is out of range", mismatch.Field)
	}

	var check checker
	at := mono.Start.Add(check.millis("time", r.record.Time))
	switch {
	case check.err != nil:
		return false, check.err
	case r.record.Time == "":
		return false, errors.New("an event has no time")
	case at < r.latest:
		return false, fmt.Errorf("time goes back by %v", r.latest.Sub(at))
	}
	r.latest = at
	if name == droppedName {
		r.noteDropped(check.uint64("count", r.record.Data.Count))
		return false, check.err
	}
	r.event = r.record.Data.event(recording.Kind(kind), at, &check)
	if r.event.Kind == recording.Started {
		r.noteStarted()
	}
	return true, check.err
}

func (r *Reader) noteStarted() {
	if r.started && r.restart == 0 {
		r.restart = r.latest
	}
	r.started = true
}

func (r *Reader) noteDropped(count uint64) {
	if r.dropped == 0 {
		r.firstDrop = r.latest
	}
	r.latestDrop = r.latest
	r.dropped += min(count, math.MaxUint64-r.dropped)
}
