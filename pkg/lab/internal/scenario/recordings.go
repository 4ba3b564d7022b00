package scenario

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/internal/qlogfile"
	"github.com/porous-go/porous/pkg/lab/internal/replay"
)

// maxReplayed counts the messages of all the recordings of a command. Each takes 40 bytes.
const maxReplayed = 2_000_000

// Recording is a file that a workload replays.
type Recording struct {
	InputFile
	*replay.Script
}

// recordingLoader reads the recordings of one scenario.
type recordingLoader struct {
	folder string // that relative paths start from
	read   func(path string, maxMessages int) (*Recording, error)
	// loaded is shared with other scenarios, and named has those of this one.
	loaded map[string]*Recording
	named  []*Recording
}

func (l *recordingLoader) load(name string) (*Recording, error) {
	path := strings.TrimSpace(name)
	if path == "" {
		return nil, errors.New("name a recording, such as game.sqlog")
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(l.folder, path)
	}
	if l.loaded[path] == nil {
		recording, err := l.read(path, maxReplayed-l.messages())
		if errors.Is(err, replay.ErrTooMany) {
			return nil, errors.Errorf("%s is too large; the recordings of a command may have %d messages in all, so keep only its first lines", path, maxReplayed)
		} else if err != nil {
			return nil, errors.Errorf("cannot replay %s: %v", path, withoutPath(err))
		}
		l.loaded[path] = recording
	}
	if !slices.Contains(l.named, l.loaded[path]) {
		l.named = append(l.named, l.loaded[path])
	}
	return l.loaded[path], nil
}

func (l *recordingLoader) messages() (count int) {
	for _, recording := range l.loaded {
		for _, track := range recording.Tracks {
			count += len(track.Messages)
		}
	}
	return count
}

// readRecording streams the file, and keeps only its messages.
func readRecording(path string, maxMessages int) (*Recording, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	events, err := qlogfile.NewReader(io.TeeReader(file, hash))
	if err != nil {
		return nil, err
	}
	script, err := replay.Read(events, maxMessages)
	if err != nil {
		return nil, err
	}
	if _, err := io.Copy(hash, file); err != nil { // the reader stops at a hole
		return nil, err
	}
	return &Recording{InputFile{path, hex.EncodeToString(hash.Sum(nil))}, script}, nil
}

// RecordingFiles identifies the recordings that the scenario names.
func (s *Scenario) RecordingFiles() (files []InputFile) {
	for _, recording := range s.Recordings {
		files = append(files, recording.InputFile)
	}
	return files
}
