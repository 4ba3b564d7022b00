package windowtest

import (
	"reflect"
	"slices"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/window"
)

const (
	// A window may fill its buffers with one barrage of this many forged frames. Of the
	// next, it may keep no more than maxGrowth bytes.
	barrage   = 4096
	maxGrowth = 256 << 10
	// hugeFrame is about the most that a UDP datagram holds.
	hugeFrame = 65_000
)

// forger speaks for the sender of a flow, which has fallen silent.
type forger struct {
	*flow
	nextID uint32
	noise  []byte
}

// forgeRepairs sends what no honest peer would, and all at one instant, so that no
// timer can come to the window's help.
func (w *flow) forgeRepairs() {
	if _, ok := w.receiver.(window.Repairer); !ok {
		return
	}
	w.sendBursts()
	w.run.Hostile, w.down = true, true
	f := forger{flow: w, noise: w.run.Bytes(hugeFrame)}
	f.nextID, _ = w.sender.NextID()

	f.requireBounded("protected frames with no repair", func() { f.deliver(1, false, f.noise[:repairRoom]) })
	f.requireBounded("repairs with no frames", func() { f.deliver(1, true, f.repair()) })
	repeated := f.repair()
	f.requireBounded("copies of one repair", func() { f.deliver(0, true, repeated) })
	f.requireBounded("garbled repairs and frames", func() { f.deliver(w.run.Edgy(3), w.run.Chance(0.5), w.run.Garble(f.repair())) })
	for range 100 {
		f.deliver(w.run.Edgy(3), w.run.Chance(0.5), slices.Concat(f.repair(), f.noise)[:1+w.run.Edgy(hugeFrame-1)])
	}
}

// repair returns one that the sender wrote, or noise if it wrote none.
func (f *forger) repair() []byte {
	if len(f.repairs) == 0 {
		return f.noise[:repairRoom]
	}
	return f.repairs[f.run.Rand.IntN(len(f.repairs))]
}

// deliver hands the receiver a frame, and then moves on by step IDs.
func (f *forger) deliver(step uint32, isRepair bool, content []byte) {
	f.receive(f.nextID, isRepair, content)
	f.nextID += step
	f.sendAcks()
}

func (f *forger) requireBounded(what string, forge func()) {
	var held [2]int
	for i := range held {
		for range barrage {
			forge()
		}
		held[i] = kit.Footprint(reflect.ValueOf(monitorOf(f.receiver).inner))
	}
	f.run.Require(held[1]-held[0] <= maxGrowth, boundsMemory,
		"it held %d bytes after %d %s, and %d after as many again", held[0], barrage, what, held[1])
}
