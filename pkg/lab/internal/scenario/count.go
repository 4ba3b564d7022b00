package scenario

import (
	"fmt"
	"slices"

	"github.com/pkg/errors"
)

// setFlowCount makes the number of compared flows what the flag says. Entries that
// send the same keep their proportions, so a crowd keeps its mix of paths and starts.
func (d *draft) setFlowCount(text string) error {
	wanted, err := wholeWithin(1, MaxFlows)(text)
	if err != nil {
		return err
	}
	var (
		compared []*flowDraft
		written  int
	)
	open := hasOpenFlow(d.flows)
	for i := range d.flows {
		if f := &d.flows[i]; f.Stack == "" || !open {
			compared = append(compared, f)
			written += f.count
		}
	}
	var passed, given int
	for _, f := range compared {
		if first := compared[0]; f.Stack != first.Stack || f.Reverse != first.Reverse || !f.Workload.sameStreams(first.Workload) {
			return errors.Errorf("the compared flows at %s and %s differ in workload, direction or stack, so one number cannot say how many of each; set their counts in the file",
				first.Where, f.Where)
		}
		passed += f.count
		f.count = (wanted*passed+written-1)/written - given
		given += f.count
	}
	if total := countFlows(d.flows); total > MaxFlows {
		return errors.Errorf("with the competing flows that makes %d, and the most is %d", total, MaxFlows)
	}
	return nil
}

func hasOpenFlow(entries []flowDraft) bool {
	return slices.ContainsFunc(entries, func(f flowDraft) bool { return f.Stack == "" })
}

func countFlows(entries []flowDraft) (total int) {
	for _, f := range entries {
		total += f.count
	}
	return total
}

// expand returns as many of each entry as its count says, each with a name of its own.
func expand(entries []flowDraft) (flows []flowDraft) {
	for _, entry := range entries {
		for i := range entry.count {
			f := entry
			if entry.Name == "" {
				f.Name = fmt.Sprintf("flow %d", len(flows)+1)
			} else if entry.count > 1 {
				f.Name = fmt.Sprintf("%s %d", entry.Name, i+1)
			}
			flows = append(flows, f)
		}
	}
	return flows
}
