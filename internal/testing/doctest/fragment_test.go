package doctest

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

const module = "github.com/porous-go/porous"

const predeclared = `
var (
	ctx  context.Context
	host *porous.Host
	peer *porous.Peer
	data []byte
	err  error
)
`

var usualImports = []string{
	"bufio", "bytes", "context", "crypto/rand", "crypto/tls", "errors", "fmt", "io", "log", "log/slog", "net", "net/http",
	"net/netip", "os", "os/signal", "slices", "strings", "sync", "testing", "time", "go.uber.org/fx", module,
}

// importable maps names to the usual imports and the module's public packages.
func importable(t *testing.T) map[string]string {
	paths := map[string]string{}
	for _, imported := range usualImports {
		paths[path.Base(imported)] = imported
	}
	for _, top := range []string{"pkg", "plugins"} {
		require.NoError(t, fs.WalkDir(os.DirFS(repository(t)), top, func(dir string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.IsDir() {
				return err
			}
			if entry.Name() == "internal" || entry.Name() == "testdata" {
				return fs.SkipDir
			}
			paths[entry.Name()] = module + "/" + dir
			return nil
		}))
	}
	return paths
}

func parse(source string) (*ast.File, error) {
	return parser.ParseFile(token.NewFileSet(), "", source, parser.SkipObjectResolution)
}

// complete returns a block as a file. The compiler reports one that does not parse.
func complete(code string, imports map[string]string) string {
	if _, err := parser.ParseFile(token.NewFileSet(), "", code, parser.PackageClauseOnly); err == nil {
		return code
	}
	const clause = "package fragment\n"
	// The result lets a fragment return an error, or nothing.
	body := predeclared + "func _() (_ error) {\n" + code
	file, err := parse(clause + body + "}")
	if err == nil {
		body += uses(file.Decls[len(file.Decls)-1].(*ast.FuncDecl).Body) + "return\n}\n"
		return clause + importsOf(file, imports) + body
	}
	file, err = parse(clause + predeclared + code)
	if err != nil {
		return clause + body + "}\n"
	}
	return clause + importsOf(file, imports) + predeclared + code
}

// uses returns statements that use a fragment's variables, so that the compiler does not report
// them as unused.
func uses(body *ast.BlockStmt) (statements string) {
	for _, statement := range body.List {
		if declaration, ok := statement.(*ast.DeclStmt); ok {
			for _, spec := range declaration.Decl.(*ast.GenDecl).Specs {
				statements += discard(declared(spec))
			}
		} else if _, ok := statement.(*ast.AssignStmt); ok {
			statements += discard(declared(statement))
		}
	}
	return statements
}

func discard(names []string) (statements string) {
	for _, name := range names {
		statements += "_ = " + name + "\n"
	}
	return statements
}

// declared returns the variables that a node itself declares.
func declared(node ast.Node) (names []string) {
	var left []ast.Expr
	var identifiers []*ast.Ident
	switch n := node.(type) {
	case *ast.AssignStmt:
		if n.Tok == token.DEFINE {
			left = n.Lhs
		}
	case *ast.RangeStmt:
		left = []ast.Expr{n.Key, n.Value}
	case *ast.ValueSpec:
		identifiers = n.Names
	case *ast.Field:
		identifiers = n.Names
	}
	for _, expression := range left {
		if identifier, ok := expression.(*ast.Ident); ok {
			identifiers = append(identifiers, identifier)
		}
	}
	for _, identifier := range identifiers {
		if identifier.Name != "_" {
			names = append(names, identifier.Name)
		}
	}
	return names
}

// importsOf imports what a file selects from, unless it is one of its variables.
func importsOf(file *ast.File, imports map[string]string) (declarations string) {
	selected := map[string]bool{}
	var variables []string
	for node := range ast.Preorder(file) {
		variables = append(variables, declared(node)...)
		if selector, ok := node.(*ast.SelectorExpr); ok {
			if base, ok := selector.X.(*ast.Ident); ok {
				selected[base.Name] = true
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(selected)) {
		if imports[name] != "" && !slices.Contains(variables, name) {
			declarations += fmt.Sprintf("import %q\n", imports[name])
		}
	}
	return declarations
}
