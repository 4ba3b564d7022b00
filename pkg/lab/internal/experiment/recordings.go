package experiment

import (
	"io"

	"github.com/porous-go/porous/pkg/lab/internal/record"
)

// Archive keeps the recordings of the first run.
type Archive interface {
	// Create begins the recording of a flow. It is called from one goroutine, in an order
	// that depends only on the plans. The stack is the compared one, without its secrets.
	Create(section, stack, flow string) (RecordingFile, error)
}

// RecordingFile is a recording that is being written. One call of Keep or Discard ends it.
type RecordingFile interface {
	io.Writer
	Keep() error
	Discard()
}

// recordings has a file for each flow of a trial, or none.
type recordings []RecordingFile

func (e *Experiment) createRecordings(j job) (files recordings, err error) {
	if e.Archive == nil || j.run > 0 {
		return nil, nil
	}
	for _, f := range j.flowSet.flows {
		// A flow in the background runs once beside each compared stack.
		stack := f.Uses.Text
		if f.Row == record.Background && len(j.flowSet.rows) == 1 {
			stack = j.section.Rows[j.flowSet.rows[0]].Stack
		}
		file, err := e.Archive.Create(j.section.Name(), stack, f.Name)
		if err != nil {
			return nil, files.finish(err)
		}
		files = append(files, file)
	}
	return files, nil
}

func (r recordings) writers() (writers []io.Writer) {
	for _, file := range r {
		writers = append(writers, file)
	}
	return writers
}

// finish keeps the files unless there is an error, and returns the first.
func (r recordings) finish(err error) error {
	for _, file := range r {
		if err == nil {
			err = file.Keep()
		} else {
			file.Discard()
		}
	}
	return err
}
