package format

import (
	"slices"
	"strings"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/wire"
)

// The engine's own extensions. Each is used only if both hellos list it.
const (
	// ExtensionReport adds Reads and Drops to a ping's [Report].
	ExtensionReport = "report"
	// ExtensionFinish adds the control frames [Finish] and [StillFlushing].
	ExtensionFinish = "finish"
	// ExtensionTiming adds a [Timing] to acks and pongs, and a [PathReport] to pings.
	ExtensionTiming = "timing"
	// ExtensionSignals adds [Signals] to acks, and [PathReport.WantsArrivals] to pings.
	ExtensionSignals = "signals"
	// ExtensionCancel lets an empty chunk at the end of a reliable message cancel it.
	ExtensionCancel = "cancel"
	// ExtensionReset adds a [ResetTicket] to pings.
	ExtensionReset = "reset"
	// ExtensionBacklog adds each [Backlog] to pings.
	ExtensionBacklog = "backlog"
	// ExtensionLatest adds a [KeyHeader] to keyed messages, and the control frames [VersionQuery] and [VersionReceipt].
	ExtensionLatest = "latest"
	// ExtensionClock adds the control frames [ClockRequest] and [ClockReply].
	ExtensionClock = "clock"
)

// Union returns the extensions that any of the sets has, sorted.
func Union(sets ...plugin.Extensions) plugin.Extensions {
	var names []string
	for _, set := range sets {
		names = slices.AppendSeq(names, strings.FieldsSeq(string(set)))
	}
	slices.Sort(names)
	return plugin.Extensions(strings.Join(slices.Compact(names), " "))
}

// Intersection returns those of our extensions that the peer has too.
func Intersection(ours, peers plugin.Extensions) plugin.Extensions {
	if ours == peers {
		return ours // so that connections share one string
	}
	both := slices.DeleteFunc(strings.Fields(string(ours)), func(name string) bool { return !peers.Has(name) })
	return plugin.Extensions(strings.Join(both, " "))
}

// Optional returns the extensions that yield their room in a hello to a long token, the least missed first.
func Optional() []string {
	return []string{ExtensionClock, ExtensionBacklog, ExtensionReset, ExtensionLatest}
}

// Without returns a set less some names.
func Without(set plugin.Extensions, names ...string) plugin.Extensions {
	rest := slices.DeleteFunc(strings.Fields(string(set)), func(name string) bool { return slices.Contains(names, name) })
	return plugin.Extensions(strings.Join(rest, " "))
}

// IsCancellation reports whether a chunk has the form that [ExtensionCancel] gives a meaning.
func IsCancellation(c *wire.Chunk) bool { return len(c.Data) == 0 && c.Size > 0 && c.Offset == c.Size }
