package plugin

import (
	"slices"
	"strings"
)

// Catalog is the plugins and presets that a stack's text may name.
type Catalog struct {
	Plugins []Plugin
	Presets []Preset
}

// Preset is a name for several plugins.
type Preset struct {
	Name, Summary string
	// Stack names plugins, and no preset, as [Catalog.Parse] reads them.
	Stack string
}

// With returns a catalog that has these plugins too. One that bears the name
// of an earlier plugin takes its place.
func (c Catalog) With(plugins ...Plugin) Catalog {
	c.Plugins = slices.Clone(c.Plugins)
	for _, p := range plugins {
		if i := c.index(p.Describe().Name); i >= 0 {
			c.Plugins[i] = p
		} else {
			c.Plugins = append(c.Plugins, p)
		}
	}
	return c
}

// Parse returns the plugins that text names, at most one for each slot.
//
// Text is plugins joined by "+", each with optional settings, as in
// "binary:good=60,bad=20+bitfield". It may start with a preset, whose plugins
// give way to those named after it. Names ignore letter case and spaces around
// them.
//
// The error quotes nothing that may be a secret. To log the text, use [Catalog.Redact].
func (c Catalog) Parse(text string) ([]Plugin, error) {
	terms := strings.Split(text, "+")
	var (
		fromPreset []Plugin
		first      int
	)
	if preset, ok := c.preset(fold(terms[0])); ok {
		var err error
		fromPreset, err = c.parseAll(strings.Split(preset.Stack, "+"), 0)
		if err != nil {
			return nil, err
		}
		first = 1
	}
	named, err := c.parseAll(terms, first)
	if err != nil {
		return nil, err
	}
	fromPreset = slices.DeleteFunc(fromPreset, func(p Plugin) bool {
		return slices.ContainsFunc(named, func(q Plugin) bool { return q.Slot() == p.Slot() })
	})
	return append(fromPreset, named...), nil
}

// parseAll parses the terms from the one with the index first.
func (c Catalog) parseAll(terms []string, first int) ([]Plugin, error) {
	var plugins []Plugin
	for n := first; n < len(terms); n++ {
		p, err := c.parseOne(terms, n)
		if err != nil {
			return nil, err
		}
		plugins = append(plugins, p)
	}
	return plugins, OnePerSlot(plugins)
}

func (c Catalog) parseOne(terms []string, n int) (Plugin, error) {
	name, settings, hasSettings := strings.Cut(terms[n], ":")
	name = fold(name)
	i := c.index(name)
	if i < 0 {
		return nil, c.unknown(terms, n)
	}
	p := c.Plugins[i]
	info := p.Describe()
	if !hasSettings {
		return p, info.Err
	}
	if info.with == nil {
		return nil, invalid("%s has no settings", name)
	}
	return reconfigure(p, parseAssignments(settings))
}

// unknown explains why term n names no plugin.
func (c Catalog) unknown(terms []string, n int) error {
	name, _, hasSettings := strings.Cut(terms[n], ":")
	name = fold(name)
	if preset, ok := c.preset(name); ok && hasSettings {
		return invalid("the preset %s has no settings; follow it with one of its plugins (%s) and set that",
			name, Catalog{Plugins: c.Plugins}.Redact(preset.Stack))
	} else if ok {
		return invalid("the preset %s must come first, and a stack has only one", name)
	}
	var plugins, presets []string
	for _, p := range c.Plugins {
		plugins = append(plugins, p.Describe().Name)
	}
	for _, p := range c.Presets {
		presets = append(presets, p.Name)
	}
	previous := ""
	if n > 0 {
		previous = terms[n-1]
	}
	return invalid("unknown plugin %s; the plugins are %s, and the presets are %s",
		nameOrPosition(name, n, c.mayQuotePlugin(previous, name)), strings.Join(plugins, ", "), strings.Join(presets, ", "))
}

func (c Catalog) index(name string) int {
	return slices.IndexFunc(c.Plugins, func(p Plugin) bool { return p.Describe().Name == name })
}

func (c Catalog) preset(name string) (Preset, bool) {
	if i := slices.IndexFunc(c.Presets, func(p Preset) bool { return p.Name == name }); i >= 0 {
		return c.Presets[i], true
	}
	return Preset{}, false
}

func fold(name string) string { return strings.ToLower(strings.TrimSpace(name)) }
