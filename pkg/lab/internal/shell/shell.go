// Package shell writes the command lines that repeat a result, and reads them back.
package shell

import (
	"regexp"
	"strings"
)

var (
	plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
	// A word is made of quoted parts, escaped quotes and plain characters.
	word    = regexp.MustCompile(`(?:'[^']*'|\\'|[^\s'])+`)
	quoting = regexp.MustCompile(`'([^']*)'|\\(')`)
)

// Join joins words so that a POSIX shell splits them again.
func Join(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// Split returns the words that [Join] was given.
func Split(line string) []string {
	words := word.FindAllString(line, -1)
	for i, word := range words {
		words[i] = quoting.ReplaceAllString(word, "$1$2")
	}
	return words
}
