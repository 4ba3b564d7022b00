package scenario

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/units"
	"github.com/porous-go/porous/pkg/netsim"
)

// traceLoader reads the traces of one scenario.
type traceLoader struct {
	folder string // that relative paths start from
	read   func(path string, limit int) ([]byte, error)
	// loaded is by kind and path, since one file could be read as both kinds.
	loaded map[string]loadedTrace
	files  []InputFile
	bytes  int
}

// loadedTrace holds a trace of either kind.
type loadedTrace struct {
	rates  *netsim.Trace
	delays *netsim.DelayTrace
	file   InputFile
}

func (l *traceLoader) loadRates(name string) (*netsim.Trace, error) {
	loaded, err := l.load(name, "a Mahimahi trace file, or one of seconds and Mbit/s", func(r io.Reader) (t loadedTrace, err error) {
		t.rates, err = netsim.ParseTrace(r)
		return t, err
	})
	return loaded.rates, err
}

func (l *traceLoader) loadDelays(name string) (*netsim.DelayTrace, error) {
	loaded, err := l.load(name, "a file of one-way delays in ms", func(r io.Reader) (t loadedTrace, err error) {
		t.delays, err = netsim.ParseDelayTrace(r)
		return t, err
	})
	return loaded.delays, err
}

func (l *traceLoader) load(name, kind string, parse func(io.Reader) (loadedTrace, error)) (loadedTrace, error) {
	path := strings.TrimSpace(name)
	if path == "" {
		return loadedTrace{}, errors.New("name " + kind)
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(l.folder, path)
	}
	key := kind + ": " + path
	loaded, ok := l.loaded[key]
	if !ok {
		var err error
		loaded, err = l.open(path, kind, parse)
		if err != nil {
			return loadedTrace{}, err
		}
		l.loaded[key] = loaded
	}
	if !slices.Contains(l.files, loaded.file) {
		l.files = append(l.files, loaded.file)
	}
	return loaded, nil
}

func (l *traceLoader) open(path, kind string, parse func(io.Reader) (loadedTrace, error)) (loadedTrace, error) {
	data, err := l.read(path, maxTraceBytes-l.bytes)
	if errors.Is(err, errTooLarge) {
		return loadedTrace{}, errors.Errorf("%s is too large; a scenario's traces may have %s in all", path, units.FormatSize(maxTraceBytes))
	} else if err != nil {
		return loadedTrace{}, errors.Errorf("cannot read %s: %v; name %s", path, err, kind)
	}
	loaded, err := parse(strings.NewReader(decodeText(data)))
	if fault := new(netsim.TraceError); errors.As(err, &fault) {
		return loadedTrace{}, errors.Errorf("%s:%d: %s", path, fault.Line, fault.Reason)
	} else if err != nil {
		return loadedTrace{}, errors.WithMessage(err, path)
	}
	sum := sha256.Sum256(data)
	loaded.file = InputFile{path, hex.EncodeToString(sum[:])}
	l.bytes += len(data)
	return loaded, nil
}
