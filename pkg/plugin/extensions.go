package plugin

import "strings"

// Extensions is a set of additions to the wire: their names, separated by spaces.
//
// A plugin offers its own in [Info.Extensions], and its Params then hold those that both peers have
// offered. Without its extension it must keep its earlier wire format, so that it can gain one and
// still talk to its earlier versions. A name should start with the plugin's, as in "mine.parity",
// and its meaning must never change.
type Extensions string

// Has reports whether name is in the set.
func (e Extensions) Has(name string) bool {
	for have := range strings.FieldsSeq(string(e)) {
		if have == name {
			return true
		}
	}
	return false
}
