package lab

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/experiment"
)

// maxNamePart keeps three parts within the 255 bytes that file systems allow a name.
const maxNamePart = 72

// unsafeInName matches what a shell or some file system would take for more than a name.
var unsafeInName = regexp.MustCompile(`[^\pL\pN+=.]+`)

// archive is the folder of --record.
type archive struct {
	folder string
	// inUse has the command's other files, which no recording may replace.
	inUse []string
	// taken counts the uses of each name in lower case, which is all that some file
	// systems tell apart.
	taken map[string]int
}

// prepareFolder makes a flag's folder, and makes sure that it can be written to.
func prepareFolder(flag, folder string) error {
	err := os.MkdirAll(folder, 0o777)
	if err == nil {
		err = probe(filepath.Join(folder, ".porous"))
	}
	if err != nil {
		return errors.Errorf("%s: cannot write to %s: %v; name a folder that you can write to", flag, folder, withoutPath(err))
	}
	return nil
}

// Create names the file SCENARIO_STACK_FLOW.sqlog, with a number after it if that is taken.
func (a *archive) Create(section, stack, flow string) (experiment.RecordingFile, error) {
	name := namePart(section) + "_" + namePart(stack) + "_" + namePart(flow)
	for {
		path := filepath.Join(a.folder, name)
		a.taken[strings.ToLower(name)]++
		if uses := a.taken[strings.ToLower(name)]; uses > 1 {
			path += "_" + strconv.Itoa(uses)
		}
		path += ".sqlog"
		if !slices.ContainsFunc(a.inUse, func(other string) bool { return sameFile(path, other) }) {
			return createRecording(path)
		}
	}
}

func namePart(text string) string {
	part := strings.Trim(unsafeInName.ReplaceAllString(text, "-"), "-.")
	part = strings.ToValidUTF8(part[:min(len(part), maxNamePart)], "")
	if part == "" {
		return "unnamed"
	}
	return part
}

// recordingFile gets its name only when it is whole.
type recordingFile struct {
	draft  *os.File
	target string
}

func createRecording(path string) (experiment.RecordingFile, error) {
	draft, target, err := createBeside(path)
	file := recordingFile{draft, target}
	if err != nil {
		return nil, file.explain(err)
	}
	return file, nil
}

func (f recordingFile) Write(data []byte) (int, error) {
	n, err := f.draft.Write(data)
	return n, f.explain(err)
}

func (f recordingFile) Keep() error { return f.explain(finishDraft(f.draft, f.target, nil)) }

func (f recordingFile) Discard() {
	_ = f.draft.Close() // nothing of it is wanted
	_ = os.Remove(f.draft.Name())
}

func (f recordingFile) explain(err error) error {
	if err == nil {
		return nil
	}
	return errors.Errorf("--record: cannot write %s: %v", f.target, withoutPath(err))
}
