package scenario

import (
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pkg/errors"
	"go.yaml.in/yaml/v3"
)

// document reads a YAML file strictly. It keeps the first fault that it meets,
// so that the code which walks it reads as a list of keys.
type document struct {
	file string
	err  error
}

func (d *document) where(n *yaml.Node) string { return fmt.Sprintf("%s:%d", d.file, n.Line) }

func (d *document) fail(n *yaml.Node, format string, args ...any) {
	if d.err == nil {
		d.err = errors.Errorf("%s: %s", d.where(n), fmt.Sprintf(format, args...))
	}
}

// parse returns the root of text, with aliases replaced by what they name.
func (d *document) parse(text string) (*yaml.Node, error) {
	text = tidy(text)
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root *yaml.Node
	for {
		var next yaml.Node
		err := decoder.Decode(&next)
		switch {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, errors.Errorf(`%s:1: the file is empty; "porous scenarios broadband" prints one to start from`, d.file)
		case errors.Is(err, io.EOF):
			budget := maxNodes
			return d.expand(root, 0, &budget), d.err
		case err != nil:
			return nil, d.syntaxError(err, text)
		case isNull(next.Content[0]):
		case root != nil:
			return nil, errors.Errorf("%s: a second document starts here; keep one scenario in a file", d.where(&next))
		default:
			root = next.Content[0]
		}
	}
}

var (
	trailingBlanks = regexp.MustCompile(`(?m)[\t\p{Zs}]+$`)
	slashComment   = regexp.MustCompile(`(?m)^[ \t]*//.*$`)
	// A surrogate pair is one escape, and an escaped backslash starts none.
	jsonEscape = regexp.MustCompile(`(?i)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|\\.`)
	syntaxLine = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)$`)
)

// tidy fixes, without moving any line, what editors and JSON writers leave and the YAML parser
// refuses: stray tabs, no-break spaces, // comments, and the escapes that JSON has for a slash and
// for surrogate pairs.
func tidy(text string) string {
	text = strings.ReplaceAll(trailingBlanks.ReplaceAllString(text, ""), "\u00a0", " ")
	text = slashComment.ReplaceAllString(text, "")
	if !json.Valid([]byte(text)) {
		return text
	}
	return jsonEscape.ReplaceAllStringFunc(text, func(escape string) string {
		var character string
		if len(escape) == 2 && escape != `\/` || json.Unmarshal([]byte(`"`+escape+`"`), &character) != nil {
			return escape
		}
		return character
	})
}

func (d *document) syntaxError(err error, text string) error {
	line, reason := 1, err.Error()
	if parts := syntaxLine.FindStringSubmatch(reason); parts != nil {
		line, _ = strconv.Atoi(parts[1])
		line, reason = max(line, 1), parts[2]
	}
	advice := `write "key: value", and indent the keys of one section alike`
	for i, content := range strings.Split(text, "\n") {
		if i+1 >= line && i <= line && strings.HasPrefix(strings.TrimLeft(content, " "), "\t") {
			line, advice = i+1, "indent with spaces, not tabs"
			break
		}
	}
	return errors.Errorf("%s:%d: not valid YAML (%s); %s", d.file, line, reason, advice)
}

// expand resolves the aliases under n. The budget and the depth bound a file
// whose aliases multiply, or name themselves.
func (d *document) expand(n *yaml.Node, depth int, budget *int) *yaml.Node {
	const maxDepth = 32
	*budget--
	if *budget < 0 || depth > maxDepth {
		d.fail(n, "with its aliases expanded, the file has over %d values or %d levels; write less", maxNodes, maxDepth)
	}
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	for i := 0; i < len(n.Content) && d.err == nil; i++ {
		n.Content[i] = d.expand(n.Content[i], depth+1, budget)
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// section is a YAML mapping whose keys are all known.
type section struct {
	*document
	node   *yaml.Node
	values map[string]*yaml.Node
}

// section checks that n, which is called what, has none but the given keys.
func (d *document) section(n *yaml.Node, what string, keys ...string) section {
	s := section{d, n, map[string]*yaml.Node{}}
	if n.Kind != yaml.MappingNode {
		d.fail(n, `%s must be lines of "key: value"; its keys are %s`, what, list(keys, "and"))
		return s
	}
	var merged []*yaml.Node
	for i := 0; i+1 < len(n.Content); i += 2 {
		name, value := n.Content[i], n.Content[i+1]
		switch key := fold(name.Value); {
		case name.ShortTag() == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case name.ShortTag() == "!!merge":
			merged = append(merged, value)
		case !slices.Contains(keys, key):
			d.fail(name, "unknown key %.40q in %s; its keys are %s", name.Value, what, list(keys, "and"))
		case s.has(key):
			d.fail(name, "%s is set twice, here and on line %d; keep one", key, s.values[key].Line)
		case isNull(value):
			d.fail(name, "%s has no value; give it one, or remove the line", key)
		default:
			s.values[key] = value
		}
	}
	for _, source := range merged {
		for key, value := range d.section(source, what, keys...).values {
			if !s.has(key) {
				s.values[key] = value
			}
		}
	}
	return s
}

func (s section) has(key string) bool { return s.values[key] != nil }

// require fails unless the section has the key.
func (s section) require(key, example string) {
	if !s.has(key) {
		s.fail(s.node, `%s is missing; add "%s: %s"`, key, key, example)
	}
}

// items returns the entries of a list, if the section has it.
func (s section) items(key string, most int) []*yaml.Node {
	n := s.values[key]
	switch {
	case n == nil || s.err != nil:
	case n.Kind != yaml.SequenceNode:
		s.fail(n, `%s must be a list; start each entry with "- "`, key)
	case len(n.Content) > most:
		s.fail(n, "%s has %d entries; write at most %d", key, len(n.Content), most)
	default:
		return n.Content
	}
	return nil
}

// read parses the key's value into dst, if the section has it.
func read[T any](s section, key string, dst *T, parse parser[T]) {
	n := s.values[key]
	switch {
	case n == nil || s.err != nil:
	case n.Kind != yaml.ScalarNode:
		s.fail(n, "%s must be a single value", key)
	case strings.ContainsRune(n.Value, utf8.RuneError):
		s.fail(n, "%s has bytes that are not UTF-8 or UTF-16; save the file as UTF-8", key)
	default:
		value, err := parse(n.Value)
		if err != nil {
			s.fail(n, "%s: %v", key, err)
			return
		}
		*dst = value
	}
}
