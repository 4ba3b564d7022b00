package trial

import (
	"net/netip"
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/units"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
)

// address returns where one end of a flow is on the simulated network.
func address(flow int, receiver bool) netip.Addr {
	end := byte(1)
	if receiver {
		end = 2
	}
	return netip.AddrFrom4([4]byte{10, byte(flow >> 8), byte(flow), end})
}

func flowAt(addr netip.Addr) (flow int, receiver bool) {
	bytes := addr.As4()
	return int(bytes[1])<<8 | int(bytes[2]), bytes[3] == 2
}

// path is a dumbbell: all flows share one link each way. It records what they
// put through it.
type path struct {
	*netsim.Network
	run              *record.Run
	forward, reverse *netsim.Link
	// routes has the links from one address to another.
	routes map[[2]netip.Addr][]*netsim.Link
	// access has each flow's own link, or nil.
	access []*accessLink
}

func newPath(t Trial, run *record.Run) (*path, error) {
	p := &path{Network: netsim.New(t.Seed), run: run, routes: map[[2]netip.Addr][]*netsim.Link{}, access: make([]*accessLink, len(t.Flows))}
	var err error
	p.forward, err = scenario.NewLink(p.Network, t.Scenario.Forward)
	if err != nil {
		return nil, err
	}
	p.reverse, err = scenario.NewLink(p.Network, t.Scenario.Reverse)
	if err != nil {
		return nil, err
	}
	for i, f := range t.Flows {
		out, back := []*netsim.Link{p.forward}, []*netsim.Link{p.reverse}
		if f.Reverse {
			out, back = back, out
		}
		if f.Access != nil {
			p.access[i], err = p.newAccessLink(f.Access, &run.Flows[i].Path)
			if err != nil {
				return nil, err
			}
			out = append(out, p.access[i].out)
			back = slices.Insert(back, 0, p.access[i].back)
		}
		sender, receiver := address(senderIndex(t.Flows, i), false), address(i, true)
		if err := p.route(sender, receiver, f.ExtraDelay, out); err != nil {
			return nil, err
		}
		if err := p.route(receiver, sender, f.ExtraDelay, back); err != nil {
			return nil, err
		}
	}
	p.watch(p.forward, &run.Forward)
	p.watch(p.reverse, &run.Reverse)
	return p, nil
}

// route puts the extra delay first, so that the last link sees the whole.
func (p *path) route(from, to netip.Addr, extraDelay time.Duration, links []*netsim.Link) error {
	if extraDelay > 0 {
		delay, err := p.NewLink(netsim.LinkConfig{Delay: extraDelay})
		if err != nil {
			return err
		}
		links = slices.Insert(links, 0, delay)
	}
	p.routes[[2]netip.Addr{from, to}] = links
	p.Route(from, to, links...)
	return nil
}

func (p *path) elapsed() time.Duration { return p.Now().Sub(mono.Start) }

// watch records the link's capacity as time passes, and what it does with each datagram.
func (p *path) watch(link *netsim.Link, capacity *record.Capacity) {
	link.Observe(func(passage netsim.Passage) { p.observe(link, &passage) })
	capacity.Steps = make([]float64, p.run.Steps())
	var (
		step   int
		before float64
		timer  *netsim.Timer
	)
	timer = p.NewTimer(func() {
		total := link.Capacity()
		capacity.Steps[step] = total - before
		before = total
		step++
		if step < len(capacity.Steps) {
			timer.Reset(mono.Start.Add(p.run.End(step)))
		}
	})
	timer.Reset(mono.Start.Add(p.run.End(0)))
	if p.run.Warmup > 0 {
		p.After(p.run.Warmup, func() { capacity.Warmup = link.Capacity() })
	}
}

func (p *path) observe(link *netsim.Link, passage *netsim.Passage) {
	// Only the receiver's address names the flow, since a server's is that of many.
	index, toReceiver := flowAt(passage.To.Addr())
	if !toReceiver {
		index, _ = flowAt(passage.From.Addr())
		if p.access[index] == nil {
			p.recordWire(&p.run.Flows[index].Path, int64(passage.Size()))
		}
		return
	}
	f, size := &p.run.Flows[index].Path, int64(passage.Size())
	p.recordWire(f, size)
	step, inRun := p.run.Index(p.elapsed())
	if !inRun {
		return
	}
	if passage.Fate == netsim.Carried || passage.Fate == netsim.Lost && link.Config().LossAfterQueue {
		f.StepCarried[step] += size
		if p.warm() {
			f.Carried += size
		}
	}
	if access := p.access[index]; access != nil && passage.Fate == netsim.Carried {
		access.expect(passage)
	} else {
		p.recordFate(f, passage, step)
	}
}

// warm reports whether the warm-up is over.
func (p *path) warm() bool { return p.elapsed() >= p.run.Warmup }

// recordWire takes a datagram from either end, at the first link that could drop it.
func (p *path) recordWire(f *record.Path, size int64) {
	if p.warm() {
		f.Wire += size
	}
}

// recordFate takes one of the sender's frames, as it is dropped or leaves its last link.
func (p *path) recordFate(f *record.Path, passage *netsim.Passage, step int) {
	if passage.Fate == netsim.Carried {
		f.StepDelay[step].Add(units.Milliseconds(passage.Delay), 1)
	}
	switch {
	case !p.warm():
	case passage.Fate != netsim.Carried:
		f.Dropped++
	default:
		if passage.ECN == netsim.CE {
			f.Marked++
		}
		f.Delay.Add(passage.Delay)
		f.Wait.Add(passage.Wait)
	}
}
