package lab_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/lab"
	"github.com/porous-go/porous/pkg/plugin"
)

// password is a secret setting of a plugin from outside the catalog.
type password string

func (p *password) String() string { return strings.Repeat("*", min(len(*p), 3)) }

func (p *password) UnmarshalText(text []byte) error {
	*p = password(text)
	if strings.HasSuffix(string(text), "!") {
		return fmt.Errorf("bad password %s", text)
	}
	return nil
}

func newLocked(secret password) congestion.Factory {
	spec := plugin.Spec[password]{Name: "locked", Settings: func(p *password) []plugin.Setting {
		return []plugin.Setting{plugin.Text("password", p, "", "a word", "")}
	}}
	return congestion.Factory{
		Info: plugin.Describe(spec, &secret, newLocked),
		New:  func(congestion.Params) congestion.Controller { return fixed{25_000} },
	}
}

// secrets is a stack with a secret of each kind.
type secrets struct{ private, shared, stack string }

func newSecrets(t *testing.T) secrets {
	private, shared := strings.Fields(output(t, "keygen"))[0], strings.TrimSpace(output(t, "keygen --psk"))
	return secrets{private, shared, "locked:password=sesame+noise:key=" + private + ",psk=" + shared}
}

func (s secrets) requireHidden(t *testing.T, text string) {
	t.Helper()
	for _, secret := range []string{"sesame", s.private[len("private-"):][:8], s.shared[len("shared-"):][:8]} {
		require.NotContains(t, text, secret)
	}
}

func TestNoOutputHoldsASecret(t *testing.T) {
	s := newSecrets(t)
	const shown = "locked:password=(hidden)"
	// YAML can spell a secret with escapes, and a comment may hold an old one.
	escaped := strings.Replace(s.stack, "password=sesame", `pass\x77ord = open sesame`, 1)
	own := fmt.Sprintf("version: 1\nflows:\n- stack: &a \"%s\"\n- {stack: *a} # was %s\n- stack: fixed", escaped, s.stack)

	report, series := filepath.Join(t.TempDir(), "report.html"), filepath.Join(t.TempDir(), "series.json")
	for _, stacks := range [][]string{
		{s.stack, "fixed", "--baseline", s.stack, "--sweep", "loss=0%,5%", "--sweep", "noise.interval=50ms,100ms"},
		{s.stack, "fixed", "--versus", "--loss", "100%"},
		{"--scenario", file(t, "own.yaml", own)},
		{"fixed", "--scenario", file(t, "beside.yaml", fmt.Sprintf(`{"version": 1, "flows": [{}, {"stack": %q}]}`, s.stack))},
		{s.stack, "--scenario", file(t, "comment.yaml", "version: 1\n// "+s.stack)},
	} {
		for _, format := range []string{"table", "json", "csv"} {
			got := run(t, "compare --duration 300ms --require goodput_mbps>=100 --format "+format, append(stacks, "--report", report, "--series", series)...)
			require.Equal(t, 3, got.status, got.stderr)
			s.requireHidden(t, got.stdout+got.stderr+read(t, report)+read(t, series))
			require.Contains(t, read(t, report), "=(hidden)")
		}
	}

	results, err := lab.Compare(t.Context(), catalog(), s.stack, "--duration", "300ms", "--loss", "0%")
	require.NoError(t, err)
	require.Equal(t, shown+"+noise:key=(hidden),psk=(hidden)", results[0].Stack)
	s.requireHidden(t, fmt.Sprint(results))
}

func TestNoRecordingHoldsASecret(t *testing.T) {
	s, folder := newSecrets(t), t.TempDir()
	output(t, "compare --duration 300ms --loss 0% --workload game", s.stack, "--record", folder)
	files := filesIn(t, folder)
	require.Equal(t, []string{"custom_locked-password=-hidden-+noise-key=-hidden-psk=-hidden_flow-1.sqlog"}, files)
	s.requireHidden(t, read(t, filepath.Join(folder, files[0])))
}

func TestNoErrorHoldsASecret(t *testing.T) {
	s := newSecrets(t)
	lines := []string{
		"compare " + s.stack + "+nothing", "compare noise:" + s.private, "compare locked:sesame", "compare locked:password=sesame!",
		"compare locked:password=open+sesame", "compare noise:server=" + s.private, "compare " + s.stack + " --baseline locked:sesame",
		"compare aimd --baseline " + s.stack, "compare locked --sweep locked.password=sesame,open", "compare locked --sweep locked.password=sesame!",
		"compare noise --sweep noise.psk:" + s.shared, "compare -key=" + s.private,
		"compare --scenario " + file(t, "unquoted.yaml", "{version: 1, flows: [{stack: "+s.stack+"}]}"),
		"compare --scenario " + file(t, "bare.yaml", "{version: 1, flows: [{stack: 'locked:sesame'}]}"),
		"compare " + s.stack + " --scenario " + file(t, "closed.yaml", "{version: 1, flows: [{stack: aimd}]}"),
	}
	for _, place := range []string{
		"", "plugins", "scenarios", "serve", "keygen", "relay 127.0.0.1:1 --scenario", "relay 127.0.0.1:1 --loss", "relay 127.0.0.1:1 --seed",
		"compare --scenario", "compare --trace", "compare --loss", "compare --workload", "compare --runs", "compare --format",
		"compare --series", "compare --sweep", "compare --require", "compare --against",
	} {
		for _, misplaced := range []string{s.stack, s.private, "noise:psk=" + s.shared} {
			lines = append(lines, place+" "+misplaced)
		}
	}
	for _, line := range lines {
		got := run(t, line)
		require.Equal(t, 2, got.status, line)
		s.requireHidden(t, got.stdout+got.stderr)
	}
	_, err := lab.Compare(t.Context(), catalog(), "--loss", s.private)
	s.requireHidden(t, fmt.Sprintf("%v %+v", err, err))
}

func TestAgainstTakesSecretsThatTheFirstReleaseSaved(t *testing.T) {
	s := newSecrets(t)
	line := "compare " + s.stack + " --duration 300ms --format json --scenario " +
		file(t, "beside.yaml", fmt.Sprintf("{version: 1, flows: [{}, {stack: %q}]}", s.stack))
	saved := output(t, line)
	inClear := strings.NewReplacer("password=(hidden)", "password=sesame", "key=(hidden)", "key="+s.private, "psk=(hidden)", "psk="+s.shared).Replace(saved)
	for _, against := range []string{file(t, "saved.json", saved), file(t, "first.json", inClear)} {
		s.requireHidden(t, output(t, line+" --against "+against))

		got := run(t, line+" --workload game --against "+against)
		require.Contains(t, got.stderr, "its traffic was")
		s.requireHidden(t, got.stderr)
	}
}

func TestPresetShowsNoSecret(t *testing.T) {
	s, own := newSecrets(t), catalog()
	own.Presets = []plugin.Preset{{Name: "ours", Stack: s.stack}}
	for _, line := range []string{"plugins", "compare ours:x=1", "compare ours --loss 0% --duration 200ms --format json"} {
		var out strings.Builder
		lab.Run(t.Context(), own, strings.Fields(line), &out, &out)
		require.Contains(t, out.String(), "key=(hidden)", line)
		s.requireHidden(t, out.String())
	}
}

func TestRemoteRunShowsNoSecret(t *testing.T) {
	s := newSecrets(t)
	addr, stop := start(t, catalog(), "serve")
	got := run(t, "compare locked:password=sesame+noise:key="+s.private+" --duration 200ms --workload game --format json --remote "+addr)
	require.Zero(t, got.status, got.stderr)
	s.requireHidden(t, got.stdout+got.stderr+stop())
}
