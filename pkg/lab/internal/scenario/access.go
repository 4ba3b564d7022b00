package scenario

import (
	"cmp"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// Access is a flow's own link, between the shared one and the flow's receiver.
type Access struct {
	// Out carries the flow's messages, and Back what its receiver sends.
	Out, Back []Phase
	// text stands in for the phases that an outline lacks.
	text string
}

// String says what the link is like.
func (a *Access) String() string {
	if a == nil {
		return "none"
	}
	return a.text
}

// accessDraft is an access link as it was written.
type accessDraft struct{ out, back direction }

func (d *draft) readAccess(flow section) *accessDraft {
	if !flow.has("access") {
		return nil
	}
	// The reverse direction inherits from the forward one, as on the shared link.
	pair := draft{forward: d.readDirection(flow, "access")}
	pair.inherit(flow)
	a := &accessDraft{pair.forward, pair.reverse}
	if flow.err == nil {
		flow.err = a.check(flow.where(flow.values["access"]))
	}
	// Settings that it omits are those of a perfect link, and not of the default link.
	for _, dir := range []*direction{&a.out, &a.back} {
		dir.settings = append([]setting{{apply: func(l *link) { *l = link{} }}}, dir.settings...)
	}
	return a
}

// check refuses settings that would have no effect.
func (a *accessDraft) check(where string) error {
	if a.out.moves != nil {
		return errors.Errorf("%s: a move is for all the compared flows; put it in the changes of link", a.out.moveWhere)
	}
	if a.out.settings == nil {
		return errors.Errorf(`%s: access is empty; add a key such as "rate: 5mbit", or remove it`, where)
	}
	for _, key := range []string{"queue", "aqm"} {
		if set, ok := a.out.find(key); ok && !a.out.startsWith("rate") {
			return errors.Errorf(`%s: an access link with no rate has no queue; give it one from the start, such as "rate: 5mbit"`, set.where)
		}
	}
	return a.out.needsLoss(&a.back)
}

func (a *accessDraft) play(duration time.Duration) (*Access, error) {
	out, errOut := a.out.phases(duration)
	back, errBack := a.back.phases(duration)
	if err := cmp.Or(errOut, errBack); err != nil {
		return nil, err
	}
	var notable []string
	perfect := traits([]Phase{{}}, duration)
	for i, trait := range traits(out, duration) {
		if trait.notable && trait != perfect[i] {
			notable = append(notable, trait.text)
		}
	}
	return &Access{out, back, cmp.Or(strings.Join(notable, ", "), "perfect")}, nil
}

// playAccess works out the phases of the access links, once for all the flows of an entry.
func (d *draft) playAccess() error {
	played, phases := map[*accessDraft]*Access{}, 0
	for i, f := range d.flows {
		if f.access == nil {
			continue
		}
		if played[f.access] == nil {
			access, err := f.access.play(d.Duration)
			if err != nil {
				return err
			}
			played[f.access] = access
			phases += len(access.Out)
		}
		if phases > maxPhases {
			return errors.Errorf("%s: the access links would change over %d times in all; repeat less often", f.Where, maxPhases)
		}
		d.flows[i].Access = played[f.access]
		d.Shaped = true
	}
	return nil
}

// accessDifference is the part of [Recipe.Difference] for one flow's access link.
func accessDifference(was, is Flow) string {
	if was.Access == nil && is.Access == nil {
		return ""
	}
	if was.Access == nil || is.Access == nil {
		return was.Name + "'s access link was " + was.Access.String() + ", not " + is.Access.String()
	}
	return cmp.Or(
		linkDifference(was.Name+" access", was.Access.Out, is.Access.Out),
		linkDifference(was.Name+" reverse access", was.Access.Back, is.Access.Back))
}
