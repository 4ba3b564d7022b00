package doctest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// page is a Markdown file, taken apart.
type page struct {
	path   string
	blocks []block
	// prose is the lines outside fenced blocks.
	prose []string
}

// block is a fenced block of Go.
type block struct {
	// line is where its code starts, and title is the file that it says it is.
	line        int
	title, code string
}

var (
	fence = regexp.MustCompile("^\\s*(```+|~~~+)\\s*(\\w*)(.*)")
	title = regexp.MustCompile(`title="([^"]+)"`)
)

func repository(t *testing.T) string {
	root, err := filepath.Abs("../../..")
	require.NoError(t, err)
	return root
}

// manual returns the pages at the top of the repository and in docs.
func manual(t *testing.T) (pages []page) {
	for _, pattern := range []string{"../../../*.md", "../../../docs/*.md"} {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		require.NotEmpty(t, paths, pattern)
		for _, path := range paths {
			pages = append(pages, readPage(t, path))
		}
	}
	return pages
}

func readPage(t *testing.T, path string) page {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	path, err = filepath.Abs(path)
	require.NoError(t, err)
	p := page{path: path}
	var opening, language string
	for i, line := range strings.Split(strings.ReplaceAll(string(text), "\r\n", "\n"), "\n") {
		switch match := fence.FindStringSubmatch(line); {
		case opening == "" && match == nil:
			p.prose = append(p.prose, line)
		case opening == "":
			opening, language = match[1], match[2]
			if language == "go" {
				p.blocks = append(p.blocks, block{line: i + 2})
				if named := title.FindStringSubmatch(match[3]); named != nil {
					p.blocks[len(p.blocks)-1].title = named[1]
				}
			}
		case match != nil && strings.HasPrefix(match[1], opening) && match[2] == "":
			opening = ""
		case language == "go":
			p.blocks[len(p.blocks)-1].code += line + "\n"
		}
	}
	require.Empty(t, opening, "%s ends inside a fenced block", path)
	return p
}

func write(t *testing.T, path, text string) string {
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}
