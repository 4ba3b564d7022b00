package plugins_test

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins"
)

var update = flag.Bool("update", false, "rewrite docs/plugins.md, and write the golden files that are missing")

const (
	referencePath = "../docs/plugins.md"
	// What comes before the marker is prose.
	referenceMarker = "<!-- The rest is written from the catalog by `go test ./plugins -update`. -->\n"
)

var slotHeadings = map[plugin.Slot]string{
	plugin.Codec: "Codecs", plugin.Handshake: "Handshakes", plugin.Window: "Windows",
	plugin.Congestion: "Congestion controllers", plugin.Sequencer: "Sequencers",
}

func TestReferenceMatchesTheCatalog(t *testing.T) {
	page, err := os.ReadFile(referencePath)
	require.NoError(t, err)
	prose, got, found := strings.Cut(strings.ReplaceAll(string(page), "\r\n", "\n"), referenceMarker)
	require.True(t, found, "%s has lost the line %q", referencePath, referenceMarker)
	want := reference(plugins.Catalog())
	if *update {
		require.NoError(t, os.WriteFile(referencePath, []byte(prose+referenceMarker+want), 0o644))
		return
	}
	require.Equal(t, want, got, "%s is out of date; run: go test ./plugins -update", referencePath)
}

func reference(catalog plugin.Catalog) string {
	var page strings.Builder
	page.WriteString("\n## Presets\n\n| Preset | Stack | Summary |\n|---|---|---|\n")
	for _, preset := range catalog.Presets {
		page.WriteString(row(code(preset.Name), code(preset.Stack), escape(preset.Summary)))
	}
	for _, slot := range plugin.Slots() {
		fmt.Fprintf(&page, "\n## %s\n", slotHeadings[slot])
		for _, p := range catalog.Plugins {
			if p.Slot() == slot {
				page.WriteString(section(p.Describe()))
			}
		}
	}
	return page.String()
}

func section(info plugin.Info) string {
	text := fmt.Sprintf("\n### %s\n\n%s ([source](../plugins/%[1]s)).\n", info.Name, escape(info.Summary))
	if len(info.Settings) == 0 {
		return text
	}
	text += "\n"
	for _, s := range info.Settings {
		text += item(s)
	}
	return text
}

// item gives a setting as a stack's text would, with its default.
func item(s plugin.Setting) string {
	example := s.Name + "=" + s.Default
	if s.Default == "none" || s.Default == "any" {
		example = s.Name // it is unset by default
	}
	text := "- " + code(example) + ": " + escape(s.Help)
	if accepts := accepted(s); accepts != "" {
		text += " (" + escape(accepts) + ")"
	}
	if s.MustMatch {
		text += ". Must match"
	}
	return text + ".\n"
}

var numericRange = regexp.MustCompile(`^a (?:whole number|number|duration|rate) from (\S+ to [^\s,]+)`)

// accepted leaves out the setting's type where its default shows it.
func accepted(s plugin.Setting) string {
	if match := numericRange.FindStringSubmatch(s.Accepts); match != nil {
		return match[1]
	}
	if s.Default == "false" {
		return ""
	}
	return s.Accepts
}

func row(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }
func code(text string) string    { return "`" + text + "`" }

var escape = strings.NewReplacer("|", `\|`, "<", `\<`, "*", `\*`).Replace
