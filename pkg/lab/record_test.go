package lab_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/qlogfile"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/lab"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

func filesIn(t *testing.T, folder string) (names []string) {
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// queuedIn returns the messages that a whole recording has, without their numbers.
func queuedIn(t *testing.T, path string) (messages []queued) {
	reader, err := qlogfile.NewReader(strings.NewReader(read(t, path)))
	require.NoError(t, err)
	var opened mono.Time
	for {
		e, err := reader.Next()
		if errors.Is(err, io.EOF) {
			require.Empty(t, reader.Warnings())
			return messages
		}
		require.NoError(t, err)
		e.Message.Number = 0
		switch e.Kind {
		case recording.Opened:
			opened = e.At
		case recording.MessageQueued:
			messages = append(messages, queued{e.At.Sub(opened), e.Message})
		}
	}
}

func TestRecordingChangesNoResultAndASeedGivesTheSameBytes(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "a.yaml", "version: 1\nduration: 2s\nlink: {rate: 2mbit, loss: 3%, changes: [{at: 1s, move: port}]}\nflows:\n"+
		"- {name: game, workload: snapshots, tick: 60Hz}\n- {name: down, direction: reverse}\n- {name: rival, stack: cubic}")
	const line = "compare default realtime --scenario a.yaml --runs 2 --format json"
	require.Equal(t, output(t, line), output(t, line, "--record", "first"))
	output(t, line, "--record", "second/within")

	files := filesIn(t, "first")
	require.Equal(t, []string{
		"a_default_down.sqlog", "a_default_game.sqlog", "a_default_rival.sqlog",
		"a_realtime_down.sqlog", "a_realtime_game.sqlog", "a_realtime_rival.sqlog",
	}, files)
	for _, name := range files {
		require.NotEmpty(t, queuedIn(t, "first/"+name), name)
		require.True(t, read(t, "first/"+name) == read(t, "second/within/"+name), name)
	}
}

func TestReplaySendsTheSameMessagesAtTheSameTimes(t *testing.T) {
	t.Chdir(t.TempDir())
	sent := merged(
		steady(60, 16_666_667, recording.Message{Channel: 20, Mode: wire.Unreliable, Bytes: 2000, Latest: true, Key: 1 << 63}),
		steady(60, 16_666_667, recording.Message{Channel: 20, Bytes: 0}),
		steady(60, 16_666_667, recording.Message{Mode: wire.Passive, Bytes: 2, TTL: 50 * millisecond}),
		steady(200, 0, recording.Message{Channel: 1, Bytes: 9}),
		[]queued{{time.Second, recording.Message{Channel: 1, Bytes: 50_000}}})
	write(t, "game.sqlog", recordingOf(t, time.Second, nil, sent))
	output(t, "compare default realtime --workload game.sqlog --loss 10% --record out")
	require.Equal(t, sent, queuedIn(t, "out/custom_default_flow-1.sqlog"))
	require.Equal(t, sent, queuedIn(t, "out/custom_realtime_flow-1.sqlog"))
}

func TestRecordingsHaveSafeNamesOfTheirOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "a.yaml", "version: 1\nname: ../$(x) é\nduration: 200ms\nworkload: game\nflows: [name: A, name: a, name: '*', name: "+strings.Repeat("語", 100)+"]")
	output(t, "compare binary:good=60+bitfield --scenario a.yaml --sweep loss=0.5% --record out")
	const start = "x-é-loss=0.5_binary-good=60+bitfield_"
	require.Equal(t, []string{start + "A.sqlog", start + "a_2.sqlog", start + "unnamed.sqlog", start + strings.Repeat("語", 24) + ".sqlog"}, filesIn(t, "out"))
}

func TestRecordingNeverReplacesTheOneThatIsReplayed(t *testing.T) {
	t.Chdir(t.TempDir())
	const name = "lan_aimd_flow-1.sqlog"
	original := recordingOf(t, 2*time.Second, nil, gameAndDownload())
	write(t, name, original)
	output(t, "compare aimd --scenario lan --record . --workload", name)
	require.Equal(t, []string{name, "lan_aimd_flow-1_2.sqlog"}, filesIn(t, "."))
	require.Equal(t, original, read(t, name))

	requireRefused(t, "compare aimd --record "+name, "--record: cannot write to "+name)
	requireRefused(t, "compare aimd --record=", "--record is empty")
}

func TestInterruptedRunLeavesNoRecording(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	interrupting := congestion.Factory{Info: plugin.Info{Name: "interrupting"}, New: func(congestion.Params) congestion.Controller {
		if len(filesIn(t, ".")) > 0 {
			interrupt()
		}
		return fixed{25_000}
	}}
	t.Chdir(t.TempDir())
	status := lab.Run(ctx, catalog().With(interrupting), strings.Fields("compare interrupting --loss 0% --record ."), io.Discard, io.Discard)
	require.Equal(t, 130, status)
	require.Empty(t, filesIn(t, "."))
}

func TestRecordingOnRealSockets(t *testing.T) {
	folder := t.TempDir()
	path := file(t, "a.sqlog", recordingOf(t, 500*millisecond, nil, steady(20, millisecond, recording.Message{Bytes: 1})))
	output(t, "compare cubic --udp --delay 1ms --workload", path, "--record", folder)
	require.Len(t, queuedIn(t, filepath.Join(folder, "custom_cubic_flow-1.sqlog")), 20)
}
