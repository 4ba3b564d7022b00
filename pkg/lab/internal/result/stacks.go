package result

import "slices"

// StackID tells a comparison's stacks apart, even if one was typed twice.
type StackID struct {
	Text string
	twin int
}

// ID returns what identifies the row's stack in every section.
func (r *Row) ID() StackID { return StackID{r.Stack, r.twin} }

// AddRow gives the section a row for another stack.
func (s *Section) AddRow(row *Row) {
	for s.Row(row.ID()) != nil {
		row.twin++
	}
	s.Rows = append(s.Rows, row)
}

// Row returns a stack's row, or nil if the section did not run it.
func (s *Section) Row(id StackID) *Row {
	if i := slices.IndexFunc(s.Rows, func(r *Row) bool { return r.ID() == id }); i >= 0 {
		return s.Rows[i]
	}
	return nil
}

// Stacks returns each stack once.
func (c *Comparison) Stacks() []StackID {
	var stacks []StackID
	for _, s := range c.Sections {
		for _, row := range s.Rows {
			if !slices.Contains(stacks, row.ID()) {
				stacks = append(stacks, row.ID())
			}
		}
	}
	return stacks
}

// BaselineID returns the stack that the others are compared with: the first, unless the user has
// named one.
func (c *Comparison) BaselineID() StackID {
	if c.Baseline == "" {
		return c.Sections[0].Rows[0].ID()
	}
	return StackID{Text: c.Baseline}
}
