package lab

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/porous-go/porous/pkg/lab/internal/inspect"
	"github.com/porous-go/porous/pkg/lab/internal/report"
)

func (p program) inspectCommand() *cobra.Command {
	var format, reportPath string
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Say what a recorded connection did, and why its slowest messages were late",
		Long: `Say what a recorded connection did, and why its slowest messages were late.

The file comes from package qlog, or from "compare --record". For each channel, this
shows the slowest message of each main cause, and where its time went.`,
		Example: p.examples("inspect player.sqlog", "inspect player.sqlog --report player.html", "inspect player.sqlog --format json"),
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return inspectFile(cmd, args[0], format, reportPath)
		},
	}
	cmd.Flags().StringVar(&format, "format", "table", "the `FORM` of standard output: table or json")
	cmd.Flags().StringVar(&reportPath, "report", "", "also write an HTML report, with plots, to this `FILE`")
	return cmd
}

func inspectFile(cmd *cobra.Command, path, format, reportPath string) error {
	formats := map[string]func(io.Writer, *inspect.Summary) error{"table": inspect.WriteText, "json": inspect.WriteJSON}
	write := formats[strings.ToLower(format)]
	if write == nil {
		return errors.Errorf("--format: %q is unknown; write table or json", format)
	}
	if reportPath != "" {
		if err := checkOutput("--report", reportPath, []string{path}); err != nil {
			return err
		}
	}
	summary, err := summarize(cmd.Context(), path)
	if err != nil {
		return errors.Errorf("cannot read %s: %v", path, withoutPath(err))
	}
	for _, warning := range summary.Warnings {
		warn(cmd, warning)
	}
	if err := write(cmd.OutOrStdout(), summary); err != nil || reportPath == "" {
		return failed(errors.WithMessage(err, "cannot write the results"))
	}
	var page bytes.Buffer
	err = report.WriteRecording(&page, filepath.Base(path), build(), summary)
	if err == nil {
		err = replaceFile(reportPath, page.Bytes())
	}
	if err != nil {
		return failed(errors.Errorf("--report: cannot write %s: %v", reportPath, withoutPath(err)))
	}
	return nil
}

func summarize(ctx context.Context, path string) (*inspect.Summary, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	defer func() { _ = file.Close() }() // it was only read
	return inspect.Read(ctx, file)
}
