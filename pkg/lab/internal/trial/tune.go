package trial

import (
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/sweep"
	"github.com/porous-go/porous/pkg/plugin"
)

// FindSetting returns the setting that a key such as "lull.target" names.
func FindSetting(catalog plugin.Catalog, key string) (plugin.Setting, error) {
	pluginName, name, _ := strings.Cut(key, ".")
	var plugins []string
	for _, p := range catalog.Plugins {
		info := p.Describe()
		plugins = append(plugins, info.Name)
		if info.Name != pluginName {
			continue
		}
		var names []string
		for _, s := range info.Settings {
			names = append(names, s.Name)
		}
		switch i := slices.Index(names, name); {
		case i >= 0:
			return info.Settings[i], nil
		case names == nil:
			return plugin.Setting{}, errors.Errorf("%s has no settings; sweep another plugin's", info.Name)
		}
		return plugin.Setting{}, errors.Errorf("%s has no setting %.40q; it has %s", info.Name, name, strings.Join(names, ", "))
	}
	return plugin.Setting{}, errors.Errorf("unknown plugin %.40q; the plugins are %s", pluginName, strings.Join(plugins, ", "))
}

// Tune returns the stack with a sweep's settings, in place of any that were typed.
// It skips those of plugins that the stack lacks. Text never changes.
func (s Stack) Tune(catalog plugin.Catalog, settings sweep.Point) (_ Stack, err error) {
	for _, setting := range settings {
		s, err = s.tuneOne(catalog, setting.Key, setting.Value)
		if err != nil {
			return Stack{}, errors.WithMessagef(err, "--sweep %s", setting.Key)
		}
	}
	return s, nil
}

func (s Stack) tuneOne(catalog plugin.Catalog, key, value string) (Stack, error) {
	pluginName, name, _ := strings.Cut(key, ".")
	if !slices.ContainsFunc(s.plugins(), func(p plugin.Plugin) bool { return p.Describe().Name == pluginName }) {
		return s, nil
	}
	if strings.Contains(value, "+") {
		return s, errors.New(`a value has a "+", which joins plugins; write it without`)
	}
	tuned, err := ParseStack(catalog, withSetting(catalog, s.spelling, pluginName, name, value))
	tuned.Text = s.Text
	tuned.Tuned = append(slices.Clip(s.Tuned), key)
	return tuned, err
}

// withSetting returns a stack's text with one of a plugin's settings at a value.
func withSetting(catalog plugin.Catalog, text, pluginName, name, value string) string {
	terms := strings.Split(text, "+")
	i := indexOfTerm(terms, pluginName)
	if i < 0 {
		i = len(terms)
		terms = append(terms, presetTerm(catalog, terms[0], pluginName))
	}
	_, typed, _ := strings.Cut(terms[i], ":")
	settings := slices.DeleteFunc(strings.Split(typed, ","), func(setting string) bool {
		other, _, _ := strings.Cut(setting, "=")
		return setting == "" || sameName(other, name)
	})
	terms[i] = pluginName + ":" + strings.Join(append(settings, name+"="+value), ",")
	return strings.Join(terms, "+")
}

// presetTerm returns the plugin as the preset has it, or else its bare name.
func presetTerm(catalog plugin.Catalog, preset, pluginName string) string {
	for _, p := range catalog.Presets {
		terms := strings.Split(p.Stack, "+")
		if i := indexOfTerm(terms, pluginName); i >= 0 && sameName(p.Name, preset) {
			return terms[i]
		}
	}
	return pluginName
}

func indexOfTerm(terms []string, pluginName string) int {
	return slices.IndexFunc(terms, func(term string) bool {
		name, _, _ := strings.Cut(term, ":")
		return sameName(name, pluginName)
	})
}

func sameName(a, b string) bool { return strings.EqualFold(strings.TrimSpace(a), strings.TrimSpace(b)) }
