package fault

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/porous-go/porous/pkg/plugin"
)

type fatal struct{ error }

// Raise ends the running connection with err. It panics, because the checks that
// call it sit deep in the path of every frame, some of them under a plugin's own
// call, where no error could be returned. Every entry to a connection recovers.
func Raise(err error) { panic(fatal{err}) }

// Breach is [Raise] for a plugin that has broken its contract.
func Breach(p plugin.Plugin, format string, args ...any) {
	Raise(fmt.Errorf("%w: %s %s: %s", ErrPlugin, p.Slot(), p.Describe().Name, fmt.Sprintf(format, args...)))
}

// Instance returns what a plugin's New makes of these params, which must not be nil.
func Instance[P, I any](p plugin.Plugin, construct func(P) I, params P) I {
	instance := construct(params)
	if any(instance) == nil {
		Breach(p, "its New returned nil")
	}
	return instance
}

// Cause turns a recovered value into an error. The deferred function must call it
// directly, while the panicking stack is still there to name the function at fault.
func Cause(recovered any) error {
	if f, ok := recovered.(fatal); ok {
		return f.error
	}
	const callersCauseAndDeferred, maxDepth = 3, 1 << 12
	callers := make([]uintptr, maxDepth)
	frames := runtime.CallersFrames(callers[:runtime.Callers(callersCauseAndDeferred, callers)])
	// The outermost call below the host is the plugin's own method, unless it is a library's.
	culprit, blame := "the engine", ErrInternal
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if isHost(frame.Function) {
			if !callsPlugins(frame.Function) {
				blame = ErrInternal
			}
			break
		}
		if !isLibrary(frame.Function) {
			culprit, blame = frame.Function, ErrPlugin
		}
	}
	return fmt.Errorf("%w: panic in %s: %v", blame, culprit, recovered)
}

// module starts the names of all our functions. It ends in a slash.
var module = func() string {
	pc, _, _, _ := runtime.Caller(0)
	path, _, _ := strings.Cut(runtime.FuncForPC(pc).Name(), "internal/engine/fault.")
	return path
}()

// isHost reports whether a function is the engine's, or belongs to the code around that.
func isHost(function string) bool {
	return strings.HasPrefix(function, module+"pkg/transport.") ||
		strings.HasPrefix(function, module+"internal/") && !strings.HasPrefix(function, module+"internal/testing/")
}

// callsPlugins tells the engine from the rest of the host, which calls the application's
// hooks, recorders and sockets.
func callsPlugins(function string) bool {
	return strings.HasPrefix(function, module+"internal/engine") && !strings.HasPrefix(function, module+"internal/engine/tap.")
}

// standardRoots starts the paths of the standard packages that the host calls. A rule
// such as "has no dot" would take in a plugin from a module that is named "game".
var standardRoots = []string{
	"bytes", "cmp", "context", "crypto", "encoding", "errors", "fmt", "hash", "internal", "io", "iter", "log", "maps", "math",
	"net", "os", "reflect", "runtime", "slices", "strconv", "strings", "sync", "syscall", "time",
}

// isLibrary reports whether a function is in a package that is no plugin, and that the
// host calls for itself: a standard one, one right under pkg, such as ring, or one of the
// parts of a controller, such as the circuit breaker.
func isLibrary(function string) bool {
	if path, ours := strings.CutPrefix(function, module+"pkg/"); ours {
		path, _, _ = strings.Cut(path, ".")
		return !strings.Contains(strings.TrimPrefix(path, "congestion/"), "/") && !strings.HasSuffix(path, "test")
	}
	return slices.Contains(standardRoots, function[:max(0, strings.IndexAny(function, "./"))])
}
