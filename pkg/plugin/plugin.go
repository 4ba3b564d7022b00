// Package plugin helps authors of plugins describe them, so that they can be checked, listed, named
// in text and injected by fx.
//
// A plugin's constructor calls [Describe] with a [Spec], and puts the resulting
// [Info] in its slot's Factory. A [Catalog] of plugins parses stacks such as
// "binary:good=60+bitfield".
package plugin

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// ErrInvalid is in every error about a wrong name, setting or combination.
var ErrInvalid = errors.New("invalid configuration")

// Slot is one of the five parts of a stack.
type Slot string

// The slots.
const (
	Codec      Slot = "codec"
	Handshake  Slot = "handshake"
	Window     Slot = "window"
	Congestion Slot = "congestion"
	Sequencer  Slot = "sequencer"
)

// Slots returns the five slots.
func Slots() []Slot { return []Slot{Codec, Handshake, Window, Congestion, Sequencer} }

// Plugin is the Factory of any of the five contracts.
type Plugin interface {
	Slot() Slot
	Describe() Info
}

// Info describes a plugin as it is configured. [Describe] makes it.
type Info struct {
	Name    string
	Summary string
	// Settings hold the values in force.
	Settings []Setting
	// Err says what is wrong with the configuration. No host accepts such a
	// plugin, which lets constructors be called inline.
	Err error
	// Extensions is what the plugin offers to add to the wire. Its constructor sets
	// it, after Describe.
	Extensions Extensions
	// Nondeterministic says that the plugin wraps a library which has a clock or randomness of
	// its own, so that a seed does not reproduce a run. Its constructor sets it, after Describe.
	Nondeterministic bool

	// with makes the plugin anew with other settings, and classify tries one of them.
	with     func([]assignment) (Plugin, error)
	classify func(assignment) valueKind
}

// Describe returns i. A Factory embeds Info, and so has this method.
func (i Info) Describe() Info { return i }

// Terms returns the name and the settings that both peers must agree on, such
// as "sliding:window=64". Defaults are left out, so a setting that a later
// version adds does not shut out the earlier ones. It follows that the default of
// such a setting must never change.
func (i Info) Terms() string {
	var changed []string
	for _, s := range i.Settings {
		if s.MustMatch && s.Value != s.Default {
			changed = append(changed, s.Name+"="+s.Value)
		}
	}
	if len(changed) == 0 {
		return i.Name
	}
	slices.Sort(changed)
	return i.Name + ":" + strings.Join(changed, ",")
}

// Spec is what a plugin with a Config of type C says about itself.
type Spec[C any] struct {
	// Name is lower-case letters, digits, "-" and "_".
	Name string
	// Summary is one line for lists.
	Summary string
	// Settings binds the fields of a Config to names. It may be nil.
	Settings func(*C) []Setting
	// Check finds faults that span several settings. It may be nil.
	Check func(C) error
}

var validName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,31}$`)

func checkName(name string) error {
	if !validName.MatchString(name) {
		return invalid("plugin name %q must be up to 32 lower-case letters, digits, - and _", name)
	}
	return nil
}

// Describe sets the zero fields of cfg to their defaults, checks the result and
// describes it. construct is the constructor that is calling: it makes the
// plugin anew when settings are given in text. Read cfg only after this call, as
// the function in a Factory does.
func Describe[C any, P Plugin](spec Spec[C], cfg *C, construct func(C) P) Info {
	given := *cfg
	if spec.Settings == nil {
		spec.Settings = func(*C) []Setting { return nil }
	}
	info := Info{Name: spec.Name, Summary: spec.Summary, Settings: spec.Settings(cfg)}
	info.with = func(assignments []assignment) (Plugin, error) {
		changed := given
		if err := assign(spec.Settings(&changed), assignments); err != nil {
			return nil, invalid("%s: %v", spec.Name, err)
		}
		p := construct(changed)
		return p, p.Describe().Err
	}
	info.classify = func(a assignment) valueKind { return classify(spec.Settings, a) }

	var err error
	for i := range info.Settings {
		if fault := info.Settings[i].resolve(); err == nil {
			err = fault
		}
	}
	if err == nil && spec.Check != nil {
		err = spec.Check(*cfg)
	}
	info.Err = checkName(spec.Name)
	if info.Err == nil && err != nil {
		info.Err = invalid("%s: %v", spec.Name, err)
	}
	return info
}

// OnePerSlot returns an error that names both, if two plugins share a slot.
func OnePerSlot(plugins []Plugin) error {
	taken := map[Slot]string{}
	for _, p := range plugins {
		name := p.Describe().Name
		if other, ok := taken[p.Slot()]; ok {
			return invalid("%s and %s both fill the %s slot; keep one", min(other, name), max(other, name), p.Slot())
		}
		taken[p.Slot()] = name
	}
	return nil
}
