package compress

import (
	"bytes"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"

	"github.com/porous-go/porous/pkg/wire"
)

// level is the fastest, since the engine encodes a frame several times. In BenchmarkFormats,
// level 5 leaves a full frame about an eighth smaller, and takes a third longer. Zstandard
// is as good on full frames, but its headers cost more on small ones. S2 leaves frames half as
// large again.
const level = flate.BestSpeed

// The library's state is far too large for each connection to have its own. It is reset for
// each frame, so which one a frame gets makes no difference to its bytes.
var (
	deflaters = sync.Pool{New: func() any { return newDeflater() }}
	inflaters = sync.Pool{New: func() any { return newInflater() }}
)

type deflater struct {
	writer *flate.Writer
	output bytes.Buffer
}

func newDeflater() *deflater {
	writer, _ := flate.NewWriter(nil, level) // only an invalid level fails
	return &deflater{writer: writer}
}

// deflate returns a DEFLATE stream, which is valid until the next call.
func (d *deflater) deflate(plain, dictionary []byte) []byte {
	d.output.Reset()
	d.writer.ResetDict(&d.output, dictionary)
	// Neither can fail, since a bytes.Buffer cannot.
	_, _ = d.writer.Write(plain)
	_ = d.writer.Close()
	return d.output.Bytes()
}

type resettableReader interface {
	io.Reader
	flate.Resetter
}

type inflater struct {
	reader resettableReader
	input  bytes.Reader
	// output has one byte to spare, which only a frame that is too long reaches.
	output [wire.MaxFrame + 1]byte
}

func newInflater() *inflater {
	i := new(inflater)
	i.reader = flate.NewReader(&i.input).(resettableReader)
	return i
}

// inflate returns what a DEFLATE stream holds, which is valid until the next call. The reader
// expands at most its window of 32 KiB ahead of what is asked, which bounds the work on a bomb.
func (i *inflater) inflate(deflated, dictionary []byte) ([]byte, error) {
	i.input.Reset(deflated)
	defer i.input.Reset(nil) // the bytes are only lent
	err := i.reader.Reset(&i.input, dictionary)
	size := 0
	for err == nil && size < len(i.output) {
		var n int
		n, err = i.reader.Read(i.output[size:])
		size += n
	}
	if err != io.EOF || size > wire.MaxFrame || i.input.Len() > 0 { //nolint:errorlint // a Reader returns EOF itself
		return nil, wire.ErrMalformed
	}
	return i.output[:size], nil
}
