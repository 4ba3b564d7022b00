package scenario

import (
	"embed"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/units"
	"github.com/porous-go/porous/pkg/plugin"
)

//go:embed builtin/*.yaml
var builtin embed.FS

// Names returns the names of the built-in scenarios, the everyday links first.
func Names() []string {
	entries, _ := builtin.ReadDir("builtin")
	var everyday, standard []string
	for _, entry := range entries {
		if name := strings.TrimSuffix(entry.Name(), ".yaml"); strings.HasPrefix(name, "rfc") {
			standard = append(standard, name)
		} else {
			everyday = append(everyday, name)
		}
	}
	slices.Sort(standard)
	return append(everyday, standard...)
}

// Builtin returns the file of a built-in scenario.
func Builtin(name string) (string, error) {
	data, err := builtin.ReadFile("builtin/" + fold(name) + ".yaml")
	if err != nil {
		return "", errors.Errorf("unknown scenario %q; the built-in ones are %s", name, list(Names(), "and"))
	}
	return string(data), nil
}

// Loader loads scenarios, and reads each file once however many of them use it.
// The zero value is ready.
type Loader struct {
	// Catalog says which settings of the flows' stacks are secret.
	Catalog plugin.Catalog

	sources    map[string]source
	traces     map[string]loadedTrace
	recordings map[string]*Recording
}

// source is a scenario's text as it was read, and as it may be shown.
type source struct{ text, shown string }

// FromFlags returns the scenario "custom": the default link, as flags change it.
func (l *Loader) FromFlags(flags []Flag) (*Scenario, error) { return l.draft("custom").finish(flags) }

// Load returns the built-in scenario of that name, or else the one in that
// file, as the flags change it.
func (l *Loader) Load(nameOrFile string, flags []Flag) (*Scenario, error) {
	base := filepath.Base(nameOrFile)
	d := l.draft(strings.TrimSuffix(base, filepath.Ext(base)))
	d.traces.folder = filepath.Dir(nameOrFile)
	d.recordings.folder = filepath.Dir(nameOrFile)
	if _, ok := l.sources[nameOrFile]; !ok {
		text, err := readSource(nameOrFile)
		if err != nil {
			return nil, err
		}
		l.sources[nameOrFile] = source{text, RedactSource(l.Catalog, text)}
	}
	if err := d.readYAML(nameOrFile, l.sources[nameOrFile].text); err != nil {
		return nil, err
	}
	d.Source = l.sources[nameOrFile].shown
	for i, f := range d.flows {
		d.flows[i].ShownStack = l.Catalog.Redact(f.Stack)
	}
	return d.finish(flags)
}

// Replace has Load take this text, whose secrets are hidden already, for the named scenario.
func (l *Loader) Replace(name, text string) {
	l.prepare()
	l.sources[name] = source{text, text}
}

func (l *Loader) prepare() {
	if l.sources == nil {
		l.sources = map[string]source{}
		l.traces = map[string]loadedTrace{}
		l.recordings = map[string]*Recording{}
	}
}

func (l *Loader) draft(name string) *draft {
	l.prepare()
	d := newDraft(name)
	d.traces.loaded = l.traces
	d.recordings.loaded = l.recordings
	return d
}

func readSource(nameOrFile string) (string, error) {
	text, unknown := Builtin(nameOrFile)
	if unknown == nil {
		return text, nil
	}
	data, err := readFile(nameOrFile, maxFileSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "", errors.Errorf("no file or built-in scenario is named %q; the built-in ones are %s", nameOrFile, list(Names(), "and"))
	case errors.Is(err, errTooLarge):
		return "", errors.Errorf("%s is too large; a scenario file may have %s", nameOrFile, units.FormatSize(maxFileSize))
	case err != nil:
		return "", errors.Errorf("cannot read %s: %v; name a scenario file or a built-in scenario", nameOrFile, err)
	}
	return decodeText(data), nil
}
