package scenario

import (
	"slices"
	"time"

	"github.com/pkg/errors"
	"go.yaml.in/yaml/v3"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

const maxChanges = 10_000

// readYAML fills the draft from a scenario's text.
func (d *draft) readYAML(file, text string) error {
	doc := &document{file: file}
	root, err := doc.parse(text)
	if err != nil {
		return err
	}
	checkVersion(doc, root)
	s := doc.section(root, "a scenario", "version", "name", "summary", "duration", "warmup", "link", "reverse", "workload", "flows")
	s.require("version", "1")
	read(s, "name", &d.Name, parseName)
	read(s, "summary", &d.Summary, parseText)
	read(s, "duration", &d.ownDuration, parseRunTime)
	if d.ownDuration > 0 {
		d.Duration = d.ownDuration
	} else {
		d.replayTimed = hasReplay(root)
		if d.replayTimed {
			d.Duration = MaxDuration // until the flows are known, any time may be reached
		}
	}
	read(s, "warmup", &d.Warmup, parseMoment)
	d.forward = d.readDirection(s, "link")
	d.reverse = d.readDirection(s, "reverse")
	d.inherit(s)
	d.readWorkload(s, &d.workload)
	d.readFlows(s)
	return doc.err
}

// checkVersion goes first, since a later version may have keys that this lacks.
func checkVersion(doc *document, root *yaml.Node) {
	for i := 0; root.Kind == yaml.MappingNode && i+1 < len(root.Content); i += 2 {
		value := root.Content[i+1]
		if n, _ := units.Number(value.Value); fold(root.Content[i].Value) == "version" && n != 1 {
			doc.fail(value, `version %.40q is unknown; this program reads "version: 1"`, value.Value)
		}
	}
}

// momentOf reads a time that the run, or the given period of it, reaches.
func momentOf(what string, period time.Duration) parser[time.Duration] {
	return func(text string) (time.Duration, error) {
		at, err := parseMoment(text)
		if err == nil && at >= period {
			err = errors.Errorf("%.40q is never reached; write less than the %s, %s", text, what, units.FormatDuration(period))
		}
		return at, err
	}
}

func (d *draft) readDirection(parent section, key string) direction {
	var dir direction
	if !parent.has(key) {
		return dir
	}
	s := parent.section(parent.values[key], key, slices.Concat(linkKeys, []string{"changes", "repeat"})...)
	dir.settings = d.readSettings(s, 0)
	moment := momentOf("duration", d.Duration)
	read(s, "repeat", &dir.repeat, parseLength)
	if dir.repeat > 0 {
		s.require("changes", "[{at: 10s, rate: 5mbit}]")
		dir.repeatWhere = s.where(s.values["repeat"])
		moment = momentOf("time to repeat", dir.repeat)
	}
	if key == "reverse" && s.has("rate") && s.has("trace") {
		s.fail(s.values["trace"], "reverse has both a rate and a trace; keep one")
	}
	for _, item := range s.items("changes", maxChanges) {
		change := s.section(item, "a change", slices.Concat([]string{"at", "blackout"}, linkKeys, []string{"move"})...)
		if change.has("move") {
			dir.readMove(change, key, moment)
		}
		dir.settings = append(dir.settings, d.readChange(change, moment, dir.repeat)...)
	}
	type slot struct {
		at  time.Duration
		key string
	}
	taken := map[slot]string{}
	for _, set := range dir.settings {
		if first, ok := taken[slot{set.at, set.key}]; ok && set.key != "blackout" && s.err == nil {
			s.err = errors.Errorf("%s: %s is already set for this time, at %s; keep one", set.where, set.key, first)
		}
		taken[slot{set.at, set.key}] = set.where
	}
	return dir
}

func (d *direction) readMove(change section, direction string, moment parser[time.Duration]) {
	if direction == "reverse" {
		change.fail(change.values["move"], "a move changes both directions; put it in the changes of link")
	}
	var m Move
	read(change, "at", &m.At, moment)
	read(change, "move", &m.Address, either("port", "address"))
	d.moves = append(d.moves, m)
	d.moveWhere = change.where(change.values["move"])
}

func (d *draft) readChange(s section, moment parser[time.Duration], repeat time.Duration) []setting {
	var at, blackout time.Duration
	s.require("at", "10s")
	read(s, "at", &at, moment)
	if len(s.values) < 2 {
		s.fail(s.node, `the change changes nothing; add a key such as "rate: 5mbit" or "blackout: 2s"`)
	}
	if s.has("rate") && s.has("trace") {
		s.fail(s.values["trace"], "the change has both a rate and a trace; keep one")
	}
	settings := d.readSettings(s, at)
	read(s, "blackout", &blackout, parseLength)
	if blackout == 0 {
		return settings
	}
	if repeat > 0 && at+blackout > repeat {
		s.fail(s.values["blackout"], "the blackout outlasts the time to repeat, %s; shorten it", units.FormatDuration(repeat))
	}
	where := s.where(s.values["blackout"])
	return append(settings,
		setting{at, "blackout", func(l *link) { l.blackouts++ }, where},
		setting{at + blackout, "blackout", func(l *link) { l.blackouts-- }, where})
}

// readSettings keeps the order of linkKeys, so a trace wins over a rate.
func (d *draft) readSettings(s section, at time.Duration) []setting {
	if s.has("delay") && s.has("delay-trace") {
		s.fail(s.values["delay-trace"], "delay and delay-trace both set the delay; keep one")
	}
	var settings []setting
	for _, key := range linkKeys {
		var apply func(*link)
		read(s, key, &apply, func(text string) (func(*link), error) { return parseSetting(key, text, &d.traces) })
		if apply != nil {
			settings = append(settings, setting{at, key, apply, s.where(s.values[key])})
		}
	}
	return settings
}

// inherit makes the reverse direction follow the forward one in all that it
// does not name itself, but for a trace, which records one direction only.
func (d *draft) inherit(s section) {
	own := map[string]bool{}
	for _, set := range d.reverse.settings {
		own[set.aspect()] = true
	}
	var inherited []setting
	atStart := map[string]setting{}
	for _, set := range d.forward.settings {
		if set.key == "blackout" || set.key != "trace" && !own[set.aspect()] {
			inherited = append(inherited, set)
		}
		if set.at == 0 {
			atStart[set.key] = set
		}
	}
	changes := func(set setting) bool { return set.at > 0 }
	var problem error
	switch rate := atStart["rate"]; {
	case rate.apply != nil && atStart["trace"].apply != nil && d.reverse.startsWith("rate"):
		problem = errors.Errorf("%s: the rate has no effect, since both directions have another; remove it", rate.where)
	case d.forward.repeat == d.reverse.repeat || !slices.ContainsFunc(inherited, changes):
	case slices.ContainsFunc(d.reverse.settings, changes):
		problem = errors.Errorf("%s: reverse has changes of its own and follows those of link, so give both the same repeat",
			s.where(s.values["reverse"]))
	default:
		d.reverse.repeat = d.forward.repeat
		d.reverse.repeatWhere = d.forward.repeatWhere
	}
	if s.err == nil {
		s.err = problem
	}
	// Until its own first change, the reverse starts as the forward does.
	for _, key := range linkKeys {
		if set, ok := atStart[key]; ok && key != "trace" && own[set.aspect()] && !d.reverse.startsWith(set.aspect()) {
			inherited = append(inherited, set)
		}
	}
	d.reverse.settings = append(inherited, d.reverse.settings...)
}

func (d *direction) startsWith(aspect string) bool {
	return slices.ContainsFunc(d.settings, func(s setting) bool { return s.at == 0 && s.aspect() == aspect })
}
