package lab

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/plugin"
)

func (p program) pluginsCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "plugins",
		Short:   "List the plugins by slot, with their settings, and the presets",
		Example: p.examples("plugins", "compare binary:good=60,bad=20+bitfield"),
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			defaults, err := porous.NewStack()
			if err != nil {
				return failed(err)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), describeCatalog(p.catalog, defaults))
			return failed(err)
		},
	}
}

func describeCatalog(catalog plugin.Catalog, defaults porous.Stack) string {
	byDefault := []string{defaults.Codec.Name, defaults.Handshake.Name, defaults.Window.Name, defaults.Congestion.Name, defaults.Sequencer.Name}
	var out strings.Builder
	for _, slot := range plugin.Slots() {
		fmt.Fprintf(&out, "%s\n", slot)
		for _, p := range catalog.Plugins {
			if p.Slot() != slot {
				continue
			}
			info, mark := p.Describe(), ""
			if slices.Contains(byDefault, info.Name) {
				mark = " (default)"
			}
			fmt.Fprintf(&out, "  %-12s %s%s\n", info.Name, info.Summary, mark)
			for _, s := range info.Settings {
				accepts := s.Accepts
				if s.MustMatch {
					accepts += "; the same at both ends"
				}
				fmt.Fprintf(&out, "      %-20s %s [%s]\n", s.Name+"="+s.Default, s.Help, accepts)
			}
		}
		out.WriteString("\n")
	}
	out.WriteString("presets\n")
	for _, preset := range catalog.Presets {
		fmt.Fprintf(&out, "  %-12s %s\n      %s\n", preset.Name, preset.Summary, catalog.Redact(preset.Stack))
	}
	out.WriteString("\nA stack is plugins joined by \"+\", after an optional preset. Settings, shown here\n" +
		"with their defaults, follow a colon: binary:good=60,bad=20+bitfield.\n")
	return out.String()
}

func (p program) scenariosCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "scenarios [NAME]",
		Short:   "List the built-in scenarios, or print one as a file to edit",
		Example: p.examples("scenarios", "scenarios broadband > mine.yaml", "compare aimd bbr --scenario mine.yaml"),
		Args:    arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return failed(listScenarios(cmd.OutOrStdout()))
			}
			text, err := scenario.Builtin(args[0])
			if err != nil {
				return err
			}
			_, err = io.WriteString(cmd.OutOrStdout(), text)
			return failed(err)
		},
	}
}

func listScenarios(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, name := range scenario.Names() {
		s, err := new(scenario.Loader).Load(name, nil)
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\n\t  %s\n", name, s.Summary, s.DescribeLink())
	}
	return table.Flush()
}
