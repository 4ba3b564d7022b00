package result

import (
	"fmt"
	"slices"
	"strings"

	"github.com/porous-go/porous/pkg/lab/internal/sweep"
)

// Sweep says how a comparison's points were chosen.
type Sweep struct {
	Axes []sweep.Axis
	// Sampled says that they were drawn at random, and are no grid.
	Sampled bool
	// OnlySettings says that they differ in plugins' settings, and in nothing else.
	OnlySettings bool
}

// Swept reports whether there are several points, which are shown together.
func (c *Comparison) Swept() bool { return c.Sweep != nil && len(c.Sections) > 1 }

// Dimension is something in which the sections of a sweep differ.
type Dimension struct {
	Name string
	// Values has one for each section.
	Values []string
	// Logarithmic says that they were drawn evenly over their ratios.
	Logarithmic bool
}

// Dimensions returns the scenario and the axes, less those that never change.
func (c *Comparison) Dimensions() []Dimension {
	all := []Dimension{{Name: "scenario"}}
	for _, a := range c.Sweep.Axes {
		all = append(all, Dimension{Name: a.Key, Logarithmic: a.Logarithmic()})
	}
	for _, s := range c.Sections {
		all[0].Values = append(all[0].Values, s.Scenario.Name)
		for i, setting := range s.Point {
			all[i+1].Values = append(all[i+1].Values, setting.Value)
		}
	}
	changing := slices.DeleteFunc(slices.Clone(all), func(d Dimension) bool { return len(d.Levels()) == 1 })
	if len(changing) == 0 {
		return all[1:2] // a sample drew the same point every time
	}
	return changing
}

// Levels returns each value once, in the order in which they first occur.
func (d Dimension) Levels() []string {
	var levels []string
	seen := map[string]bool{}
	for _, value := range d.Values {
		if !seen[value] {
			levels = append(levels, value)
			seen[value] = true
		}
	}
	return levels
}

// SweepTitle returns text such as "12 points over loss and rate".
func (c *Comparison) SweepTitle() string {
	var names []string
	for _, d := range c.Dimensions() {
		names = append(names, d.Name)
	}
	title := fmt.Sprintf("%d points over %s", len(c.Sections), list(names))
	if c.Sweep.Sampled {
		title = strings.Replace(title, "points", "random points", 1)
	}
	if names[0] != "scenario" {
		title = c.Sections[0].Scenario.Name + ": " + title
	}
	return title
}
