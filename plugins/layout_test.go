package plugins_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/plugins"
)

const module = "github.com/porous-go/porous"

// layer is a part of the module, as the import rules see it.
type layer string

const (
	contractLayer  layer = "a contract or a shared package"
	clockLayer     layer = "the clock"
	simulatorLayer layer = "the simulator"
	internalLayer  layer = "an internal package"
	engineLayer    layer = "the engine"
	transportLayer layer = "package transport"
	supportLayer   layer = "test support"
	pluginLayer    layer = "a plugin"
	catalogLayer   layer = "the catalog"
	rootLayer      layer = "the root package"
	adapterLayer   layer = "an adapter"
	labLayer       layer = "the lab"
	kitLayer       layer = "a conformance kit"
	programLayer   layer = "a program"
)

// mayLink lists what each layer may import, directly or not. An internal package is
// held to the rules of whatever imports it.
var mayLink = map[layer][]layer{
	clockLayer:     {},
	simulatorLayer: {clockLayer},
	contractLayer:  {clockLayer, contractLayer},
	pluginLayer:    {clockLayer, contractLayer},
	catalogLayer:   {clockLayer, contractLayer, pluginLayer},
	engineLayer:    {clockLayer, contractLayer, internalLayer},
	transportLayer: {clockLayer, contractLayer, simulatorLayer, internalLayer, engineLayer},
	rootLayer:      {clockLayer, contractLayer, simulatorLayer, internalLayer, engineLayer, transportLayer, pluginLayer},
	adapterLayer:   {clockLayer, contractLayer, simulatorLayer, internalLayer, engineLayer, transportLayer, pluginLayer, rootLayer},
	labLayer:       {clockLayer, contractLayer, simulatorLayer, internalLayer, engineLayer, transportLayer, pluginLayer, rootLayer, adapterLayer},
	kitLayer:       {clockLayer, contractLayer, simulatorLayer, internalLayer, engineLayer, transportLayer, pluginLayer, rootLayer, supportLayer},
}

// layerOf takes a folder of the module. It also names the unit that the folder is
// part of, within which any import is fine.
func layerOf(dir string) (l layer, unit string) {
	parts := strings.Split(dir, "/")
	unit = path.Join(parts[:min(2, len(parts))]...)
	switch {
	case dir == ".":
		return rootLayer, unit
	case dir == "plugins":
		return catalogLayer, unit
	case parts[0] == "plugins":
		return pluginLayer, unit
	case unit == "internal/engine":
		return engineLayer, unit
	case unit == "internal/driver":
		return transportLayer, "pkg/transport"
	case unit == "internal/testing" || parts[0] == "internal" && strings.HasSuffix(dir, "test"):
		return supportLayer, dir
	case parts[0] == "internal":
		return internalLayer, unit
	case parts[0] != "pkg":
		return programLayer, unit
	case unit == "pkg/transport":
		return transportLayer, unit
	case unit == "pkg/netsim":
		return simulatorLayer, unit
	case unit == "pkg/mono":
		return clockLayer, unit
	case unit == "pkg/lab":
		return labLayer, unit
	case slices.Contains([]string{"pkg/stream", "pkg/qlog", "pkg/metrics", "pkg/realtime", "pkg/webrtc"}, unit):
		return adapterLayer, unit
	case strings.HasSuffix(dir, "test"):
		return kitLayer, dir
	}
	return contractLayer, unit
}

// sources parses the module's Go files for every platform, without tests, by folder.
func sources(t *testing.T) map[string][]*ast.File {
	files := map[string][]*ast.File{}
	require.NoError(t, fs.WalkDir(os.DirFS(".."), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || name != "." && strings.HasPrefix(name, ".")):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join("..", name), nil, parser.SkipObjectResolution)
		files[path.Dir(name)] = append(files[path.Dir(name)], file)
		return err
	}))
	require.Contains(t, files, "plugins/aimd")
	return files
}

// link adds the folders that dir imports, directly or not, each with its importer.
func link(files map[string][]*ast.File, dir string, importers map[string]string) {
	for _, full := range importsOf(files[dir]) {
		rest, ours := strings.CutPrefix(full, module)
		if imported := path.Clean("." + rest); ours && importers[imported] == "" {
			importers[imported] = dir
			link(files, imported, importers)
		}
	}
}

func TestImportsRunOneWay(t *testing.T) {
	files := sources(t)
	for _, dir := range slices.Sorted(maps.Keys(files)) {
		from, unit := layerOf(dir)
		allowed, ruled := mayLink[from]
		importers := map[string]string{}
		link(files, dir, importers)
		for imported, importer := range importers {
			to, otherUnit := layerOf(imported)
			assert.True(t, !ruled || unit == otherUnit || slices.Contains(allowed, to),
				"%s is %s, and must not link %s, which is %s; %s imports it", dir, from, imported, to, importer)
		}
	}
}

// mayUse lists what each part of the engine may import of the others. None may import
// package engine, which holds them.
var mayUse = map[string][]string{
	"fault": {}, "heap": {}, "tap": {}, "shaper": {},
	"format":  {"fault"},
	"token":   {"format"},
	"reset":   {"format"},
	"timing":  {"format"},
	"ecn":     {"format"},
	"closing": {"format"},
	"credit":  {"format", "heap"},
	"inbox":   {"format", "credit", "tap"},
	"queue":   {"fault", "format", "heap", "credit", "tap"},
	"flight":  {"queue"},
	"path":    {"fault", "format", "token", "tap"},
	"opening": {"fault", "format", "path"},
	"sender":  {"fault", "format", "path", "queue", "flight", "timing", "ecn", "tap", "shaper"},
}

func importsOf(files []*ast.File) (paths []string) {
	for _, file := range files {
		for _, spec := range file.Imports {
			paths = append(paths, strings.Trim(spec.Path.Value, `"`))
		}
	}
	return paths
}

func TestPartsOfTheEnginePointOnlyDownward(t *testing.T) {
	for dir, files := range sources(t) {
		part, ok := strings.CutPrefix(dir, "internal/engine/")
		if !ok {
			continue
		}
		require.Contains(t, mayUse, part)
		for _, imported := range importsOf(files) {
			if other, ok := strings.CutPrefix(imported, module+"/internal/engine"); ok {
				assert.Contains(t, mayUse[part], strings.TrimPrefix(other, "/"), "%s imports %s", dir, imported)
			}
		}
		tests, err := fs.Glob(os.DirFS(".."), dir+"/*_test.go")
		require.NoError(t, err)
		assert.NotEmpty(t, tests, "%s has no tests of its own", dir)
	}
}

// The lists name what is allowed, so that no socket, file, lock or log can slip in.
func TestTheEngineDoesNoIOAndReadsNoClock(t *testing.T) {
	allowed := []string{
		"bytes", "cmp", "crypto/hmac", "crypto/sha256", "encoding/binary", "errors", "fmt", "hash", "io", "maps", "math",
		"math/bits", "net/netip", "runtime", "slices", "strconv", "strings", "time",
		module + "/internal/pool", module + "/internal/prefetch",
	}
	ofTime := []string{"Time", "Duration", "Nanosecond", "Microsecond", "Millisecond", "Second", "Minute", "Hour"}
	for dir, files := range sources(t) {
		if l, _ := layerOf(dir); l != engineLayer && dir != "internal/pool" {
			continue
		}
		for _, imported := range importsOf(files) {
			l, _ := layerOf(strings.TrimPrefix(imported, module+"/"))
			ours := strings.HasPrefix(imported, module) && (l == engineLayer || l == contractLayer || l == clockLayer)
			assert.True(t, ours || slices.Contains(allowed, imported), "%s imports %s", dir, imported)
		}
		for _, file := range files {
			for node := range ast.Preorder(file) {
				switch node := node.(type) {
				case *ast.GoStmt:
					assert.Fail(t, dir+" starts a goroutine")
				case *ast.SelectorExpr:
					if name, ok := node.X.(*ast.Ident); ok && name.Name == "time" {
						assert.Contains(t, ofTime, node.Sel.Name, "%s uses package time for more than its types and units", dir)
					}
				}
			}
		}
	}
}

func TestPluginsHaveNoInit(t *testing.T) {
	for dir, files := range sources(t) {
		if l, _ := layerOf(dir); l != pluginLayer && l != catalogLayer {
			continue
		}
		for _, file := range files {
			for _, declaration := range file.Decls {
				function, ok := declaration.(*ast.FuncDecl)
				assert.False(t, ok && function.Recv == nil && function.Name.Name == "init", "%s has an init function", dir)
			}
		}
	}
}

// The list names what is allowed, so that a new dependency of the lab cannot slip in.
func TestTheLibraryLinksNoPlottingOrCommandLinePackage(t *testing.T) {
	allowed := []string{
		module, "github.com/pkg/errors", "github.com/flynn/noise", "golang.org/x/crypto", "golang.org/x/net", "golang.org/x/sys",
		"go.uber.org/fx", "go.uber.org/dig", "go.uber.org/multierr", "go.uber.org/zap",
	}
	require.Subset(t, allowed, modulesLinkedBy(t, module))
	erasureCode := []string{"github.com/klauspost/reedsolomon", "github.com/klauspost/cpuid/v2"}
	compression := []string{"github.com/klauspost/compress"}
	require.Subset(t, slices.Concat(allowed, erasureCode, compression), modulesLinkedBy(t, module+"/plugins"))
}

func TestOnlyTheServerSideOfWebRTCLinksPion(t *testing.T) {
	isPion := func(path string) bool { return strings.HasPrefix(path, "github.com/pion/") }
	require.True(t, slices.ContainsFunc(modulesLinkedBy(t, module+"/pkg/webrtc"), isPion))
	require.False(t, slices.ContainsFunc(modulesLinkedBy(t, module+"/cmd/porous"), isPion))
	t.Setenv("GOOS", "js")
	t.Setenv("GOARCH", "wasm")
	require.False(t, slices.ContainsFunc(modulesLinkedBy(t, module+"/cmd/porous-web"), isPion))
}

func modulesLinkedBy(t *testing.T, pkg string) []string {
	out, err := exec.Command("go", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", pkg).Output()
	require.NoError(t, err)
	linked := slices.Compact(slices.Sorted(strings.FieldsSeq(string(out))))
	require.Contains(t, linked, "go.uber.org/fx")
	return linked
}

func TestEveryPluginFolderIsInTheCatalog(t *testing.T) {
	var folders, listed []string
	for dir := range sources(t) {
		if path.Dir(dir) == "plugins" {
			folders = append(folders, path.Base(dir))
		}
	}
	for _, p := range plugins.Catalog().Plugins {
		listed = append(listed, nameOf(p))
	}
	require.ElementsMatch(t, folders, listed)
}
