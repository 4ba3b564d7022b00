package model

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/plugins"
)

// dice makes all of a seed's choices.
type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) upTo(limit time.Duration) time.Duration {
	return time.Duration(1 + d.Int64N(int64(limit)))
}

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// setup is what a seed draws before it starts to play.
type setup struct {
	preset   string
	stack    string
	channels []channelSetup
	// hosts[0] is the server, and links[i] joins it to hosts[i+1].
	hosts    []hostSetup
	links    []netsim.LinkConfig
	nearWrap bool
	// A storm spares the links if they are steady, and the readers if they are prompt.
	steadyLinks, promptReaders bool
}

type channelSetup struct {
	// Sequencer is empty for the stack's own, with its default window.
	Sequencer    string
	Window       int
	HighPriority bool
	Weight       int
}

type hostSetup struct {
	MaxMessage, SendBuffer, ReceiveBuffer, LinkMTU int
	Timeout, Clock                                 time.Duration
	Steps, ArrivalTimes                            bool
}

var sequencers = []string{"ordered", "unordered", "threshold", "playout"}

// smallWindows has a setting for each preset whose transfer window has a size.
var smallWindows = map[string]string{
	"default":   "sentinel:window=16",
	"protocolx": "sentinel:window=32",
	"hunt":      "sliding:window=8",
}

func drawSetup(d dice, seed int) setup {
	presets := plugins.Catalog().Presets
	s := setup{preset: presets[seed%len(presets)].Name, nearWrap: d.oneIn(3), steadyLinks: d.oneIn(4)}
	s.promptReaders = d.oneIn(4) || s.steadyLinks && d.oneIn(2)
	s.stack = s.preset
	if d.oneIn(5) {
		s.stack += "+noise:anyserver=true"
	}
	if d.oneIn(6) { // these ask for marks and for arrivals
		s.stack += pick(d, "+prague", "+ledbat", "+cubic:ecn")
	}
	if small, ok := smallWindows[s.preset]; ok && d.oneIn(4) {
		s.stack += "+" + small
	}
	for range 1 + d.IntN(5) {
		c := channelSetup{HighPriority: d.oneIn(4), Weight: pick(d, 1, 1, 2, 8)}
		if d.oneIn(3) {
			c.Sequencer, c.Window = pick(d, sequencers...), pick(d, 8, 64, 4096)
		}
		s.channels = append(s.channels, c)
	}
	s.hosts = append(s.hosts, drawHost(d))
	for range pick(d, 1, 1, 2, 3) {
		s.hosts, s.links = append(s.hosts, drawHost(d)), append(s.links, drawLink(d, s.steadyLinks))
	}
	return s
}

func drawHost(d dice) hostSetup {
	h := hostSetup{
		MaxMessage:   pick(d, 200, 1500, 4096, 4096, 20_000, 20_000, 60_000, 60_000),
		SendBuffer:   pick(d, 1, 2000, 8000, 30_000, 100_000),
		LinkMTU:      pick(d, 1500, 1500, 1280, 4000),
		Timeout:      time.Duration(pick(d, 5, 8, 20, 60)) * time.Second,
		Steps:        d.oneIn(2),
		ArrivalTimes: !d.oneIn(4),
		Clock:        pick(d, 0, 0, 0, 15600*time.Microsecond),
	}
	h.ReceiveBuffer = max(8<<10, 2*h.MaxMessage) * pick(d, 1, 1, 2, 6)
	return h
}

// drawLink returns a link that works. Unless it is steady, it may still lose a little.
func drawLink(d dice, steady bool) netsim.LinkConfig {
	link := netsim.LinkConfig{
		Delay: time.Duration(pick(d, 1, 10, 25, 80)) * time.Millisecond,
		Rate:  pick[int64](d, 2e6, 8e6, 40e6),
	}
	if !steady {
		link.Queue, link.Loss = pick(d, 0, 30_000, 200_000), pick(d, 0, 0, 0.02)
		link.DualPI2 = d.oneIn(4)
	}
	return link
}

func (s setup) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "stack %s, near wrap %v, steady links %v, prompt readers %v\n", s.stack, s.nearWrap, s.steadyLinks, s.promptReaders)
	for i, c := range s.channels {
		fmt.Fprintf(&text, "channel %d %+v\n", i, c)
	}
	fmt.Fprintf(&text, "server %+v\n", s.hosts[0])
	for i, l := range s.links {
		fmt.Fprintf(&text, "client%d %+v, %v each way, %d bit/s, queue %d, DualPI2 %v, loss %v\n",
			i, s.hosts[i+1], l.Delay, l.Rate, l.Queue, l.DualPI2, l.Loss)
	}
	return text.String()
}
