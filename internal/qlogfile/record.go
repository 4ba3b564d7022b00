package qlogfile

import (
	"net/netip"
	"slices"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

// record is an event as the file has it, before any check.
type record struct {
	Time       literal `json:"time"`
	Name       string  `json:"name"`
	Data       data    `json:"data"`
	FileSchema string  `json:"file_schema"`
}

// data has the keys of all events.
type data struct {
	Stack    string    `json:"stack"`
	Dialed   bool      `json:"dialed"`
	Channels []channel `json:"channels"`
	Address  string    `json:"address"`
	Reason   string    `json:"reason"`
	Blocker  string    `json:"blocker"`
	Count    literal   `json:"count"`

	Frame      literal `json:"frame"`
	FrameType  string  `json:"frame_type"`
	FrameBytes int     `json:"frame_bytes"`

	Message literal `json:"message"`
	Channel int     `json:"channel"`
	Mode    string  `json:"mode"`
	Bytes   int     `json:"bytes"`
	Offset  int     `json:"offset"`
	Length  int     `json:"length"`
	TTL     literal `json:"ttl"`
	Latest  bool    `json:"latest"`
	Key     literal `json:"key"`

	Window    int     `json:"window"`
	Rate      float64 `json:"rate"`
	Gap       literal `json:"gap"`
	Burst     literal `json:"burst"`
	Wake      literal `json:"wake"`
	State     string  `json:"state"`
	ECN       int     `json:"ecn"`
	Arrivals  bool    `json:"arrivals"`
	Repair    float64 `json:"repair"`
	Target    float64 `json:"target"`
	InFlight  int     `json:"in_flight"`
	MTU       int     `json:"mtu"`
	RTT       literal `json:"rtt"`
	LatestRTT literal `json:"latest_rtt"`
	MinRTT    literal `json:"min_rtt"`
}

type channel struct {
	Sequencer    string `json:"sequencer"`
	Ordered      bool   `json:"ordered"`
	HighPriority bool   `json:"high_priority"`
	Weight       int    `json:"weight"`
}

func (d *data) event(kind recording.Kind, at mono.Time, check *checker) recording.Event {
	event := recording.Event{Kind: kind, At: at, Frame: d.frame(check), Reason: clip(d.Reason, maxText)}
	switch {
	case isOfMessage(kind):
		event.Message = d.message(check)
	case kind == recording.ChannelBlocked:
		event.Message.Channel = check.count("channel", d.Channel, wire.MaxChannels-1)
	case kind == recording.ControllerAnswered:
		event.Control = d.control(check)
	case kind == recording.Started:
		event.Connection = d.connection(check)
	}
	if isOfBlocker(kind) {
		event.Blocker = UnknownBlocker
		if known := slices.Index(blockerNames, d.Blocker); known >= 0 {
			event.Blocker = recording.Blocker(known)
		}
	}
	if d.Address != "" {
		var err error
		event.Addr, err = netip.ParseAddrPort(d.Address)
		if err != nil || len(d.Address) > maxText {
			check.fail("address", d.Address, "an IP address with a port")
		}
	}
	return event
}

func (d *data) connection(check *checker) *recording.Connection {
	c := &recording.Connection{Stack: clip(d.Stack, maxText), Dialed: d.Dialed}
	for _, ch := range d.Channels[:check.count("the number of channels", len(d.Channels), wire.MaxChannels)] {
		c.Channels = append(c.Channels, recording.Channel{
			Sequencer: clip(ch.Sequencer, maxName), Ordered: ch.Ordered, HighPriority: ch.HighPriority,
			Weight: check.count("weight", ch.Weight, maxCount),
		})
	}
	return c
}

func (d *data) frame(check *checker) recording.Frame {
	return recording.Frame{
		Type:   recording.FrameType(max(0, slices.Index(frameTypeNames, d.FrameType))),
		Number: check.uint64("frame", d.Frame),
		Bytes:  check.count("frame_bytes", d.FrameBytes, maxDatagram),
	}
}

func (d *data) message(check *checker) recording.Message {
	mode := slices.Index(modeNames, d.Mode)
	if mode < 0 {
		check.fail("mode", d.Mode, "reliable, unreliable or passive")
	}
	return recording.Message{
		Number:  check.uint64("message", d.Message),
		Channel: check.count("channel", d.Channel, wire.MaxChannels-1),
		Mode:    wire.Mode(mode),
		Bytes:   check.count("bytes", d.Bytes, wire.MaxMessage),
		Offset:  check.count("offset", d.Offset, wire.MaxMessage),
		Length:  check.count("length", d.Length, wire.MaxMessage),
		TTL:     check.millis("ttl", d.TTL),
		Latest:  d.Latest,
		Key:     check.uint64("key", d.Key),
	}
}

func (d *data) control(check *checker) recording.Control {
	c := recording.Control{
		Limits: congestion.Limits{
			Window:   check.count("window", d.Window, maxCount),
			Rate:     check.rate("rate", d.Rate),
			Gap:      check.millis("gap", d.Gap),
			Burst:    check.millis("burst", d.Burst),
			State:    clip(d.State, maxName),
			ECN:      congestion.Codepoint(check.count("ecn", d.ECN, maxCodepoint)),
			Target:   check.rate("target", d.Target),
			Arrivals: d.Arrivals, Repair: min(max(d.Repair, congestion.NoRepair), maxRate),
		},
		InFlight:  check.count("in_flight", d.InFlight, maxCount),
		MTU:       check.count("mtu", d.MTU, maxDatagram),
		RTT:       check.millis("rtt", d.RTT),
		LatestRTT: check.millis("latest_rtt", d.LatestRTT),
		MinRTT:    check.millis("min_rtt", d.MinRTT),
	}
	if d.Wake != "" {
		c.Wake = mono.Start.Add(check.millis("wake", d.Wake))
	}
	return c
}
