package qlogfile

import (
	"bufio"
	"cmp"
	"io"
	"strconv"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

// Encoder writes the events of one connection. The same events give the same bytes.
// After a write has failed, every method returns that error.
type Encoder struct {
	out *bufio.Writer
	object
	hasHeader, hasOrigin bool
	origin, latest       mono.Time
}

// NewEncoder returns an encoder that writes to w, through a buffer.
func NewEncoder(w io.Writer) *Encoder { return &Encoder{out: bufio.NewWriterSize(w, 32<<10)} }

// Encode writes an event. A value that the format does not allow, such as a plugin's
// infinite rate, becomes the nearest that it does, so that the file can always be read.
func (e *Encoder) Encode(event *recording.Event) error {
	if !e.hasOrigin {
		e.hasOrigin = true
		e.origin = event.At
		e.latest = event.At
	}
	e.latest = max(e.latest, event.At)
	e.writeHeader(event.Connection)
	e.begin(cmp.Or(nameOf(kindNames, event.Kind), "unknown"))

	if event.Connection != nil {
		e.addConnection(event.Connection)
	}
	switch {
	case isOfMessage(event.Kind):
		e.addMessage(&event.Message)
	case event.Kind == recording.ChannelBlocked:
		e.count("channel", event.Message.Channel, wire.MaxChannels-1)
	case event.Kind == recording.ControllerAnswered:
		e.addControl(&event.Control)
	}
	e.addFrame(event.Frame)
	if isOfBlocker(event.Kind) {
		e.text("blocker", cmp.Or(nameOf(blockerNames, event.Blocker), "unknown"), maxName)
	}
	if event.Addr.IsValid() {
		e.text("address", event.Addr.String(), maxText)
	}
	e.text("reason", event.Reason, maxText)
	return e.end()
}

// NoteDropped writes that count events are missing between the last one and the next.
func (e *Encoder) NoteDropped(count uint64) error {
	e.writeHeader(nil)
	e.begin(droppedName)
	e.number("count", count)
	return e.end()
}

// Flush writes what is buffered. A file without events still gets its header.
func (e *Encoder) Flush() error {
	e.writeHeader(nil)
	return e.out.Flush()
}

func (e *Encoder) writeHeader(c *recording.Connection) {
	if e.hasHeader {
		return
	}
	e.hasHeader = true
	side := "unknown"
	if c != nil {
		side = "server"
		if c.Dialed {
			side = "client"
		}
	}
	// The buffered writer keeps an error for the next call.
	_, _ = e.out.WriteString("\x1e" + `{"file_schema":"` + fileSchema + `","serialization_format":"application/qlog+json-seq",` +
		`"porous_version":` + strconv.Itoa(version) + `,"trace":{"event_schemas":["` + eventSchema + `"],` +
		`"vantage_point":{"type":"` + side + `"},"common_fields":{"time_format":"relative_to_epoch",` +
		`"reference_time":{"clock_type":"monotonic","epoch":"unknown"}}}}` + "\n")
}

func (e *Encoder) begin(name string) {
	e.buf = append(e.buf[:0], recordSeparator, '{')
	e.millis("time", e.latest.Sub(e.origin))
	e.raw(`,"name":"` + namespace)
	e.raw(name)
	e.raw(`","data":{`)
}

func (e *Encoder) end() error {
	e.raw("}}\n")
	_, err := e.out.Write(e.buf)
	return err
}

func (e *Encoder) addConnection(c *recording.Connection) {
	e.text("stack", c.Stack, maxText)
	e.flag("dialed", c.Dialed)
	e.key("channels")
	e.raw("[")
	for i, channel := range c.Channels[:min(len(c.Channels), wire.MaxChannels)] {
		if i > 0 {
			e.raw(",")
		}
		e.raw("{")
		e.text("sequencer", channel.Sequencer, maxName)
		e.flag("ordered", channel.Ordered)
		e.flag("high_priority", channel.HighPriority)
		e.count("weight", channel.Weight, maxCount)
		e.raw("}")
	}
	e.raw("]")
}

func (e *Encoder) addFrame(f recording.Frame) {
	if f.Number != 0 {
		e.number("frame", f.Number)
	}
	e.text("frame_type", nameOf(frameTypeNames, f.Type), maxName)
	if f.Bytes != 0 {
		e.count("frame_bytes", f.Bytes, maxDatagram)
	}
}

func (e *Encoder) addMessage(m *recording.Message) {
	e.number("message", m.Number)
	e.count("channel", m.Channel, wire.MaxChannels-1)
	e.text("mode", nameOf(modeNames, m.Mode), maxName)
	e.count("bytes", m.Bytes, wire.MaxMessage)
	if m.Offset != 0 {
		e.count("offset", m.Offset, wire.MaxMessage)
	}
	if m.Length != 0 {
		e.count("length", m.Length, wire.MaxMessage)
	}
	if m.TTL != 0 {
		e.millis("ttl", m.TTL)
	}
	e.flag("latest", m.Latest)
	if m.Key != 0 {
		// As a string, since JavaScript's numbers have only 53 bits.
		e.key("key")
		e.buf = append(strconv.AppendUint(append(e.buf, '"'), m.Key, 10), '"')
	}
}

func (e *Encoder) addControl(c *recording.Control) {
	e.count("window", c.Window, maxCount)
	if c.Rate > 0 {
		e.key("rate")
		e.buf = strconv.AppendFloat(e.buf, min(c.Rate, maxRate), 'g', -1, 64)
	}
	if c.Gap != 0 {
		e.millis("gap", c.Gap)
	}
	if c.Burst != 0 {
		e.millis("burst", c.Burst)
	}
	if c.Wake != 0 {
		e.millis("wake", c.Wake.Sub(e.origin))
	}
	e.text("state", c.State, maxName)
	if c.ECN != 0 {
		e.count("ecn", int(c.ECN), maxCodepoint)
	}
	e.flag("arrivals", c.Arrivals)
	if c.Target > 0 {
		e.key("target")
		e.buf = strconv.AppendFloat(e.buf, min(c.Target, maxRate), 'g', -1, 64)
	}
	if c.Repair > 0 || c.Repair < 0 {
		e.key("repair")
		e.buf = strconv.AppendFloat(e.buf, min(max(c.Repair, congestion.NoRepair), maxRate), 'g', -1, 64)
	}
	e.count("in_flight", c.InFlight, maxCount)
	e.count("mtu", c.MTU, maxDatagram)
	e.millis("rtt", c.RTT)
	e.millis("latest_rtt", c.LatestRTT)
	e.millis("min_rtt", c.MinRTT)
}
