package scenario

import (
	"go.yaml.in/yaml/v3"

	"github.com/porous-go/porous/pkg/plugin"
)

// RedactSource returns a scenario's text as it may be saved with results. A text
// that holds a secret is written anew, since YAML can spell one in many ways, and
// without its comments, which may hold an older one.
func RedactSource(catalog plugin.Catalog, text string) string {
	root, err := new(document).parse(text)
	if err != nil {
		return catalog.Redact(text)
	}
	if !redactStacks(catalog, root) && catalog.Redact(text) == text {
		return text
	}
	redacted, _ := yaml.Marshal(root) // what was parsed can be written
	return string(redacted)
}

// redactStacks hides the secrets of the stacks under n, and drops all comments.
func redactStacks(catalog plugin.Catalog, n *yaml.Node) (changed bool) {
	n.HeadComment = ""
	n.LineComment = ""
	n.FootComment = ""
	n.Anchor = ""
	for i, child := range n.Content {
		if n.Kind == yaml.MappingNode && i%2 == 1 && fold(n.Content[i-1].Value) == "stack" {
			stack, _ := parseText(child.Value)
			if shown := catalog.Redact(stack); shown != stack {
				child.Value = shown
				changed = true
			}
		}
		changed = redactStacks(catalog, child) || changed
	}
	return changed
}
