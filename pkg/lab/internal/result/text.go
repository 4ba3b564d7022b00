package result

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// gridLines returns lines of one width. The first columns are aligned left, and the others right.
func gridLines(grid [][]string, leftColumns int) []string {
	widths := make([]int, len(grid[0]))
	for _, row := range grid {
		for i, cell := range row {
			widths[i] = max(widths[i], cellWidth(cell))
		}
	}
	lines := make([]string, len(grid))
	for n, row := range grid {
		for i, cell := range row {
			if i < leftColumns {
				lines[n] += "  " + pad(cell, widths[i])
			} else {
				lines[n] += "  " + pad("", widths[i]-cellWidth(cell)) + cell
			}
		}
	}
	return lines
}

// WriteGrid writes a table whose first column is aligned left.
func WriteGrid(out *strings.Builder, grid [][]string) { writeLines(out, gridLines(grid, 1)) }

func pad(text string, columns int) string { return text + strings.Repeat(" ", columns-cellWidth(text)) }

func writeLines(out *strings.Builder, lines []string) {
	for _, line := range lines {
		fmt.Fprintln(out, strings.TrimRight(line, " "))
	}
}

func cellWidth(text string) (columns int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		case !unicode.Is(unicode.Mn, r):
			columns++
		}
	}
	return columns
}

// Printable keeps a user's text from controlling a terminal, or breaking XML.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
