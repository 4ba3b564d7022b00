package main

import (
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

func find(t *testing.T, file, pattern string) [][]string {
	source, err := os.ReadFile(file)
	require.NoError(t, err)
	matches := regexp.MustCompile(pattern).FindAllStringSubmatch(string(source), -1)
	require.NotEmpty(t, matches, "%s has no %s", file, pattern)
	return matches
}

// fold makes a name in C equal to the same name in Go or C#.
func fold(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

func headerConstants(t *testing.T) map[string]int {
	constants := map[string]int{}
	for _, match := range find(t, "porous.h", `POROUS_(\w+) = (\d+)`) {
		value, err := strconv.Atoi(match[2])
		require.NoError(t, err)
		constants[fold(match[1])] = value
	}
	return constants
}

func TestConstantsAreThoseOfTheHeader(t *testing.T) {
	require.Equal(t, map[string]int{
		"ok": int(codeOK), "other": int(codeOther), "invalid": int(codeInvalid), "badhandle": int(codeBadHandle),
		"toolarge": int(codeTooLarge), "wouldblock": int(codeWouldBlock), "closed": int(codeClosed),
		"timeout": int(codeTimeout), "refused": int(codeRefused), "incompatible": int(codeIncompatible),
		"hostfull": int(codeHostFull), "unflushed": int(codeUnflushed),
		"reliable": int(porous.Reliable), "unreliable": int(porous.Unreliable), "passive": int(porous.Passive),
		"notify": flagNotify, "latest": flagLatest,
		"eventconnected": eventConnected, "eventmessage": eventMessage, "eventacked": eventAcked,
		"eventlost": eventLost, "eventdisconnected": eventDisconnected,
	}, headerConstants(t))
}

func TestCodesInCSharpAreThoseOfTheHeader(t *testing.T) {
	names := regexp.MustCompile(`\w+`).FindAllString(find(t, "csharp/Porous.cs", `enum Code\s*\{([^}]*)\}`)[0][1], -1)
	require.Len(t, names, int(codeUnflushed)+1)
	constants := headerConstants(t)
	for value, name := range names {
		require.Equal(t, constants[fold(name)], value, name)
	}
}

// exports.go has the compiler compare the sizes.
func TestStructsHaveTheHeadersFieldsInOrderAndNoPadding(t *testing.T) {
	for _, mirror := range []reflect.Type{
		reflect.TypeFor[config](), reflect.TypeFor[message](), reflect.TypeFor[event](), reflect.TypeFor[stats](),
	} {
		body := find(t, "porous.h", `struct porous_`+mirror.Name()+` \{([^}]*)\}`)[0][1]
		var want, got []string
		for _, match := range regexp.MustCompile(`(?m)^    \w[\w *]*?(\w+);`).FindAllStringSubmatch(body, -1) {
			want = append(want, fold(match[1]))
		}
		var size uintptr
		for field := range mirror.Fields() {
			size += field.Type.Size()
			if field.Type.Size() > 0 {
				got = append(got, fold(field.Name))
			}
		}
		require.Equal(t, want, got)
		require.Equal(t, mirror.Size(), size, "%s has padding", mirror.Name())
	}
}
