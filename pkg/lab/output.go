package lab

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/porous-go/porous/pkg/lab/internal/experiment"
	"github.com/porous-go/porous/pkg/lab/internal/report"
	"github.com/porous-go/porous/pkg/lab/internal/result"
)

type writer func(io.Writer, *result.Comparison) error

// outputs is where a comparison goes.
type outputs struct {
	format, report, series, record string

	// check fills these.
	standard writer
	files    []outputFile
	archive  experiment.Archive
}

type outputFile struct {
	flag, path string
	write      writer
}

func (o *outputs) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.format, "format", "table", "the `FORM` of standard output: table, json or csv")
	flags.StringVar(&o.report, "report", "", "also write an HTML report, with plots, to this `FILE`")
}

// addRunFlags adds the outputs that follow one run over time.
func (o *outputs) addRunFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.series, "series", "", "also write the first run over time to this .csv or .json `FILE`")
	flags.StringVar(&o.record, "record", "", "also write a recording of each flow of the first run to this `FOLDER`")
}

// check makes sure, before a long run, that its results can be saved, and that
// they would replace none of the inputs.
func (o *outputs) check(inputs []string) error {
	formats := map[string]writer{"table": result.WriteTable, "json": result.WriteJSON, "csv": result.WriteCSV}
	o.standard = formats[strings.ToLower(o.format)]
	if o.standard == nil {
		return errors.Errorf("--format: %q is unknown; write table, json or csv", o.format)
	}
	if o.report != "" {
		o.files = append(o.files, outputFile{"--report", o.report, report.Write})
	}
	if o.series != "" {
		write := map[string]writer{".csv": result.WriteSeriesCSV, ".json": result.WriteSeriesJSON}[strings.ToLower(filepath.Ext(o.series))]
		if write == nil {
			return errors.Errorf("--series: %q does not say its format; end the name with .csv or .json", o.series)
		}
		o.files = append(o.files, outputFile{"--series", o.series, write})
	}
	for _, f := range o.files {
		if err := checkOutput(f.flag, f.path, inputs); err != nil {
			return err
		}
		inputs = append(inputs, f.path)
	}
	if o.record == "" {
		return nil
	}
	o.archive = &archive{o.record, inputs, map[string]int{}}
	return prepareFolder("--record", o.record)
}

// checkOutput makes sure that a flag's file can be written, and is no input or recording.
func checkOutput(flag, path string, inputs []string) error {
	for _, input := range inputs {
		if sameFile(path, input) {
			return errors.Errorf("%s: %s is already in use by this command; name another file", flag, path)
		}
	}
	// "--report a.sqlog" is an easy slip, and a recording cannot be made again.
	if strings.EqualFold(filepath.Ext(path), ".sqlog") {
		return errors.Errorf("%s: %s is the name of a recording; name a file such as report.html", flag, path)
	}
	if err := probe(path); err != nil {
		return errors.Errorf("%s: cannot write %s: %v; name a file in a folder that you can write to", flag, path, withoutPath(err))
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return errA != nil && errB != nil && filepath.Clean(a) == filepath.Clean(b)
	}
	return os.SameFile(first, second)
}

// withoutPath hides the name of a temporary file.
func withoutPath(err error) error {
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
}

// write tries every output even if one fails, since a run may have taken long.
func (o *outputs) write(ctx context.Context, stdout io.Writer, c *result.Comparison) error {
	first := errors.WithMessage(o.standard(stdout, c), "cannot write the results")
	for _, f := range o.files {
		var content bytes.Buffer
		err := f.write(&content, c)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err == nil {
			err = replaceFile(f.path, content.Bytes())
		}
		if first == nil && err != nil {
			first = errors.Errorf("%s: cannot write %s: %v", f.flag, f.path, withoutPath(err))
		}
	}
	return first
}

// isSpecial reports whether path is a device or a pipe, which must not be replaced.
func isSpecial(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func probe(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return errors.New("it is a folder")
	}
	if isSpecial(path) {
		return nil
	}
	draft, _, err := createBeside(path)
	if err != nil {
		return err
	}
	_ = draft.Close() // it is empty
	return errors.WithStack(os.Remove(draft.Name()))
}

// createBeside creates a file that can be renamed to the one that path leads to.
func createBeside(path string) (draft *os.File, target string, err error) {
	target, err = filepath.EvalSymlinks(path)
	if err != nil {
		target = path
	}
	mode := fs.FileMode(0o666)
	if info, err := os.Stat(target); err == nil {
		mode = info.Mode().Perm()
	}
	draft, err = os.OpenFile(filepath.Join(filepath.Dir(target), ".porous-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	return draft, target, errors.WithStack(err)
}

// replaceFile leaves path whole, old or new, whenever the program stops.
func replaceFile(path string, content []byte) error {
	if isSpecial(path) {
		return errors.WithStack(os.WriteFile(path, content, 0o666))
	}
	draft, target, err := createBeside(path)
	if err != nil {
		return err
	}
	_, err = draft.Write(content)
	return finishDraft(draft, target, err)
}

// finishDraft renames the draft, or removes it if that fails or writing it has.
func finishDraft(draft *os.File, target string, err error) error {
	if closeErr := draft.Close(); err == nil {
		err = closeErr
	}
	if err == nil {
		err = os.Rename(draft.Name(), target)
	}
	if err != nil {
		_ = os.Remove(draft.Name()) // the first error is the one that matters
	}
	return errors.WithStack(err)
}
