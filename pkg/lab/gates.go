package lab

import (
	"fmt"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/porous-go/porous/pkg/lab/internal/gate"
	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/plugin"
)

// maxSavedSize is well over what the largest sweep of a few stacks writes.
const maxSavedSize = 512 << 20

// ErrGate is in the error of a comparison that ran, and has a result that missed
// --require or --against.
var ErrGate = errors.New("missed a gate")

// gateError names each miss on a line of its own.
type gateError []string

func (e gateError) Unwrap() error { return ErrGate }

func (e gateError) Error() string {
	lines := []string{fmt.Sprintf("%d figures %v:", len(e), ErrGate)}
	if len(e) == 1 {
		lines[0] = fmt.Sprintf("a figure %v:", ErrGate)
	}
	for _, miss := range e {
		lines = append(lines, "  "+result.Printable(miss))
	}
	return strings.Join(lines, "\n")
}

// gateFlags is what --require and --against ask for.
type gateFlags struct {
	require []string
	against string

	// load fills these. outdated has the built-in scenarios that have changed since the file was
	// saved, and so run as it has them.
	saved    *result.Saved
	outdated []string
}

func (g *gateFlags) addFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&g.require, "require", nil, "exit with 3 if a result misses this `BOUND`, such as 'latency_p99_ms<=50'; repeatable")
	flags.StringVar(&g.against, "against", "", "exit with 3 if a result is worse than in this JSON `FILE` of an earlier comparison")
}

// load reads the file of --against, and finds which of the scenarios are outdated.
func (g *gateFlags) load(catalog plugin.Catalog, scenarios []string) (err error) {
	if g.against == "" {
		return nil
	}
	g.saved, err = readSaved(catalog, g.against)
	if err != nil {
		return errors.Errorf("--against: cannot read %s: %v; name a file that --format json wrote", g.against, err)
	}
	for _, name := range scenarios {
		text, notBuiltin := scenario.Builtin(name)
		was := scenario.Recipe{Source: g.saved.Source(name)}
		if notBuiltin == nil && was.Source != "" && was.Difference(scenario.Recipe{Source: text}) != "" {
			g.outdated = append(g.outdated, name)
		}
	}
	return nil
}

// prepare returns the gates, or says why one does not fit the comparison.
func (g *gateFlags) prepare(c *result.Comparison) ([]gate.Gate, error) {
	var gates []gate.Gate
	for _, text := range g.require {
		required, err := gate.Require(c, text)
		if err != nil {
			return nil, errors.WithMessagef(err, "--require %.60s", text)
		}
		gates = append(gates, required)
	}
	if g.saved == nil {
		return gates, nil
	}
	against, err := gate.Against(c, g.saved)
	if err != nil {
		return nil, errors.Errorf("--against: %s ran something else: %v; save it anew, or run as it did: %.500s", g.against, err, g.saved.Command)
	}
	return append(gates, against), nil
}

func readSaved(catalog plugin.Catalog, path string) (*result.Saved, error) {
	// PowerShell's ">" saves the JSON as UTF-16.
	text, err := scenario.ReadText(path, maxSavedSize)
	if err != nil {
		return nil, err
	}
	return result.ReadJSON(catalog, []byte(text))
}
