// Package qlog saves a connection's recording as a qlog file, which "porous inspect"
// explains and "porous compare" replays:
//
//	w := qlog.NewWriter(file)
//	peer.Record(w)
//	…
//	peer.Record(nil)
//	err := w.Close()
//
// The file's name should end in .sqlog. docs/recording.md has its format.
package qlog

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/porous-go/porous/internal/qlogfile"
	"github.com/porous-go/porous/pkg/recording"
)

// flushEvery bounds what a crash of the program loses.
const flushEvery = 500 * time.Millisecond

// Writer is a [recording.Recorder] for one connection. It never makes the host wait:
// a goroutine does the writing, and if that falls behind, events are dropped and
// the file says so. It holds about half a megabyte, and is safe for concurrent use.
type Writer struct {
	mu      sync.Mutex
	filling *batch
	closed  bool

	dropped atomic.Uint64
	// wake tells the goroutine not to wait for its next flush.
	wake chan struct{}
	// done is closed when the goroutine has ended, and has set err.
	done chan struct{}
	err  error
}

var _ recording.Recorder = (*Writer)(nil)

// NewWriter returns a writer to w, which needs no buffer. It must be closed.
func NewWriter(w io.Writer) *Writer {
	writer := &Writer{filling: newBatch(), wake: make(chan struct{}, 1), done: make(chan struct{})}
	go writer.run(qlogfile.NewEncoder(w), newBatch())
	return writer
}

// Record copies the event, or drops it if there is no room. After Close it does nothing.
func (w *Writer) Record(event *recording.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		return
	}
	if !w.filling.add(event) {
		w.dropped.Add(1)
	}
	if w.filling.isWorthWriting() {
		w.wakeUp()
	}
}

// Dropped returns how many events have found no room so far, or came after a write had failed.
func (w *Writer) Dropped() uint64 { return w.dropped.Load() }

// Close waits until all events are written, and returns the first error of a write.
// It does not close the [io.Writer].
func (w *Writer) Close() error {
	w.mu.Lock()
	w.closed = true
	w.mu.Unlock()
	w.wakeUp()
	<-w.done
	return w.err
}

func (w *Writer) wakeUp() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// run writes one batch while Record fills the other.
func (w *Writer) run(encoder *qlogfile.Encoder, spare *batch) {
	defer close(w.done)
	ticker := time.NewTicker(flushEvery)
	defer ticker.Stop()
	for closed := false; !closed; {
		select {
		case <-ticker.C:
		case <-w.wake:
		}
		w.mu.Lock()
		full := w.filling
		w.filling = spare
		closed = w.closed
		if closed {
			w.filling = nil // a closed writer may stay attached to its peer
		}
		w.mu.Unlock()

		if w.err != nil {
			w.dropped.Add(full.events)
		} else if full.events > 0 || closed {
			w.err = write(encoder, full)
		}
		full.reset()
		spare = full
	}
}

func write(encoder *qlogfile.Encoder, b *batch) error {
	for event := range b.all {
		if err := encoder.Encode(event); err != nil {
			return err
		}
	}
	if b.dropped > 0 {
		if err := encoder.NoteDropped(b.dropped); err != nil {
			return err
		}
	}
	return encoder.Flush()
}
