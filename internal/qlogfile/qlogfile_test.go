package qlogfile_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/qlogfile"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

// everyKind is the content of testdata/version1.sqlog.
func everyKind() []recording.Event {
	frame := recording.Frame{Type: recording.DataFrame, Number: 7, Bytes: 1200}
	whole := recording.Message{Number: 3, Channel: 1, Mode: wire.Passive, Bytes: 5000}
	part := whole
	part.Offset = 1100
	part.Length = 1150
	events := []recording.Event{
		{Kind: recording.Started, Addr: netip.MustParseAddrPort("192.0.2.1:4000"), Connection: &recording.Connection{
			Stack: "varint+fourway+redundant+lull+ordered", Dialed: true,
			Channels: []recording.Channel{{Sequencer: "ordered", Ordered: true, Weight: 1}, {Sequencer: "unordered", HighPriority: true, Weight: 3}},
		}},
		{Kind: recording.FrameSent, Frame: recording.Frame{Type: recording.HandshakeFrame, Bytes: 1200}},
		{Kind: recording.Opened},
		{Kind: recording.ControllerAnswered, Control: recording.Control{
			Limits: congestion.Limits{
				Window: 12000, Rate: 1e6 / 3, Gap: time.Microsecond, Wake: mono.Start.Add(time.Second),
				State: "slow start", ECN: congestion.ECT1, Arrivals: true,
			},
			InFlight: 2400, MTU: 1200, RTT: 40*time.Millisecond + 1, LatestRTT: 41 * time.Millisecond, MinRTT: 39500 * time.Microsecond,
		}},
		{Kind: recording.MessagePending, Message: whole},
		{Kind: recording.MessageQueued, Message: recording.Message{
			Number: 4, Mode: wire.Unreliable, Bytes: 64, TTL: 100 * time.Millisecond, Latest: true, Key: math.MaxUint64 - 1,
		}},
		{Kind: recording.ChannelBlocked, Message: recording.Message{Channel: 1}, Blocker: recording.ByCredit},
		{Kind: recording.ChannelBlocked, Blocker: recording.BySequencer},
		{Kind: recording.SenderBlocked, Blocker: recording.ByHandshake},
		{Kind: recording.SenderBlocked, Blocker: recording.ByCongestionWindow},
		{Kind: recording.SenderBlocked, Blocker: recording.ByPacer},
		{Kind: recording.SenderBlocked, Blocker: recording.ByTransferWindow},
		{Kind: recording.SenderBlocked},
		{Kind: recording.FrameSent, Frame: frame},
		{Kind: recording.MessageSent, Frame: frame, Message: part},
		{Kind: recording.MessageCopied, Frame: frame, Message: part},
		{Kind: recording.FrameLost, Frame: frame},
		{Kind: recording.MessageResent, Frame: frame, Message: part},
		{Kind: recording.FrameSent, Frame: recording.Frame{Type: recording.RepairFrame, Number: 8, Bytes: 900}},
		{Kind: recording.FrameRecovered, Frame: frame},
		{Kind: recording.FrameReceived, Frame: recording.Frame{Type: recording.AckFrame, Bytes: 20}},
		{Kind: recording.FrameReceived, Frame: recording.Frame{Type: recording.ControlFrame, Bytes: 30}},
		{Kind: recording.FrameAcked, Frame: frame},
		{Kind: recording.MessageAcked, Message: whole},
		{Kind: recording.MessageGivenUp, Message: recording.Message{Number: 4, Mode: wire.Unreliable, Bytes: 64}, Reason: "expired"},
		{Kind: recording.PathChanged, Addr: netip.MustParseAddrPort("[2001:db8::1]:4001")},
		{Kind: recording.MessageDelivered, Message: recording.Message{Number: 1, Bytes: 10}},
		{Kind: recording.Ended, Reason: "closed by the peer: \"tschüß\"\x1b[2J\x1e\n"},
		{Kind: recording.MessageRead, Message: recording.Message{Number: 1, Bytes: 10}},
	}
	for i := range events {
		events[i].At = mono.Start.Add(time.Duration(i) * 1_250_001)
	}
	return events
}

func encode(t testing.TB, events ...recording.Event) string {
	var file strings.Builder
	encoder := qlogfile.NewEncoder(&file)
	for i := range events {
		require.NoError(t, encoder.Encode(&events[i]))
	}
	require.NoError(t, encoder.Flush())
	return file.String()
}

func readFrom(file io.Reader) (events []recording.Event, warnings []string, err error) {
	reader, err := qlogfile.NewReader(file)
	if err != nil {
		return nil, nil, err
	}
	for {
		event, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return events, reader.Warnings(), nil
		} else if err != nil {
			return events, nil, err
		}
		events = append(events, *event)
	}
}

func read(t testing.TB, file string) ([]recording.Event, []string) {
	events, warnings, err := readFrom(strings.NewReader(file))
	require.NoError(t, err)
	return events, warnings
}

func golden(t testing.TB) string {
	file, err := os.ReadFile("testdata/version1.sqlog")
	require.NoError(t, err)
	return string(file)
}

func TestVersion1IsWrittenAndReadAsItWas(t *testing.T) {
	assert.Equal(t, golden(t), encode(t, everyKind()...))
	events, warnings := read(t, golden(t))
	assert.Equal(t, everyKind(), events)
	assert.Empty(t, warnings)
}

// A reader skips what it does not know, so only writing it again shows that nothing was left out.
func TestRecordingOfTheSecondReleaseIsReadWhole(t *testing.T) {
	file, err := os.ReadFile("testdata/release2.sqlog")
	require.NoError(t, err)
	events, warnings := read(t, string(file))
	assert.Equal(t, string(file), encode(t, events...))
	assert.Empty(t, warnings)
}

func TestAResavedFileStillReads(t *testing.T) {
	for name, file := range map[string]string{
		"CRLF":             strings.ReplaceAll(golden(t), "\n", "\r\n"),
		"BOM":              "\ufeff" + golden(t),
		"indented":         strings.ReplaceAll(golden(t), `,"`, ",\n  \""),
		"no final newline": strings.TrimSpace(golden(t)),
		"exponents":        strings.Replace(golden(t), `"gap":0.001`, `"gap":1e-3`, 1),
		"key as a number":  strings.Replace(golden(t), `"18446744073709551614"`, `18446744073709551614`, 1),
	} {
		require.NotEqual(t, golden(t), file, name)
		events, warnings := read(t, file)
		assert.Equal(t, everyKind(), events, name)
		assert.Empty(t, warnings, name)
	}
}

func TestEveryValueOfTheContractHasANameInTheFile(t *testing.T) {
	for value := range uint8(math.MaxUint8) {
		var events []recording.Event
		if kind := recording.Kind(value); !strings.HasPrefix(kind.String(), "kind ") && kind != recording.Started {
			events = append(events, recording.Event{At: mono.Start, Kind: kind})
		}
		if blocker := recording.Blocker(value); !strings.HasPrefix(blocker.String(), "blocker ") {
			events = append(events, recording.Event{At: mono.Start, Kind: recording.SenderBlocked, Blocker: blocker})
		}
		if frameType := recording.FrameType(value); !strings.HasPrefix(frameType.String(), "frame type ") {
			events = append(events, recording.Event{At: mono.Start, Kind: recording.FrameSent, Frame: recording.Frame{Type: frameType}})
		}
		got, _ := read(t, encode(t, events...))
		require.Equal(t, events, got)
	}
}

// setToOne sets every number, text and flag in a struct.
func setToOne(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			setToOne(v.Field(i))
		}
	case reflect.String:
		v.SetString("1")
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}

func TestEveryFieldOfTheContractHasAKeyInTheFile(t *testing.T) {
	answer, sent := recording.Event{Kind: recording.ControllerAnswered, At: mono.Start}, recording.Event{Kind: recording.MessageSent, At: mono.Start}
	setToOne(reflect.ValueOf(&answer.Control).Elem())
	setToOne(reflect.ValueOf(&sent.Message).Elem())
	setToOne(reflect.ValueOf(&sent.Frame).Elem())
	answer.Control.Wake += mono.Start
	got, _ := read(t, encode(t, answer, sent))
	assert.Equal(t, []recording.Event{answer, sent}, got)
}

func TestTimesKeepTheirNanosecondsFromTheFirstEvent(t *testing.T) {
	const origin = mono.Time(987_654_321_987_654)
	random := rand.New(rand.NewPCG(1, 2))
	events := []recording.Event{{Kind: recording.Opened, At: origin}}
	for i := range 2000 {
		step := time.Duration(random.Int64N(1 << (i / 42)))
		events = append(events, recording.Event{Kind: recording.Opened, At: events[i].At.Add(step)})
	}
	got, _ := read(t, encode(t, events...))
	require.Len(t, got, len(events))
	for i := range events {
		require.Equal(t, events[i].At.Sub(origin), got[i].At.Sub(mono.Start))
	}
}

func TestValuesBeyondTheFormatAreWrittenAsTheNearest(t *testing.T) {
	answer := func(at mono.Time, limits congestion.Limits) recording.Event {
		return recording.Event{Kind: recording.ControllerAnswered, At: at, Control: recording.Control{Limits: limits}}
	}
	got, _ := read(t, encode(t,
		answer(mono.Start, congestion.Limits{Window: -5, Rate: math.NaN(), State: "\xff"}),
		answer(mono.Start+9, congestion.Limits{Window: math.MaxInt, Rate: math.Inf(1)}),
		recording.Event{Kind: recording.Ended, At: mono.Start + 5, Reason: strings.Repeat("x", 2<<20)},
	))
	assert.Equal(t, []recording.Event{
		answer(mono.Start, congestion.Limits{State: "\ufffd"}),
		answer(mono.Start+9, congestion.Limits{Window: congestion.Unlimited, Rate: 1e15}),
		{Kind: recording.Ended, At: mono.Start + 9, Reason: strings.Repeat("x", 1024)},
	}, got)
}

func TestWhatALaterReleaseAddsIsSkipped(t *testing.T) {
	events, warnings := read(t, strings.Replace(encode(t), `"trace"`, `"title":"new","trace"`, 1)+
		"\x1e"+`{"time":9,"name":"porous:key_updated","data":{"channel":"all","time":[]}}`+"\n"+
		"\x1e"+`{"data":{"bytes":-1},"time":{},"name":"quic:frame_sent"}`+"\n"+
		"\x1e"+`{"time":1,"name":"porous:frame_sent","tuple":"a","data":{"frame_type":"new","frame_bytes":9,"colour":[1]}}`+"\n"+
		"\x1e"+`{"time":1,"name":"porous:sender_blocked","data":{"blocker":"new"}}`+"\n")
	at := mono.Start.Add(time.Millisecond)
	assert.Equal(t, []recording.Event{
		{Kind: recording.FrameSent, At: at, Frame: recording.Frame{Bytes: 9}},
		{Kind: recording.SenderBlocked, At: at, Blocker: qlogfile.UnknownBlocker},
	}, events)
	assert.Empty(t, warnings)
}

func TestAFileCutAnywhereIsReadUpToThere(t *testing.T) {
	file := golden(t)
	for end := strings.Index(file, "\n") + 1; end < len(file); end += 3 {
		events, warnings := read(t, file[:end])
		whole := strings.Count(file[:end+1], "\n") - 1
		require.Len(t, events, whole)
		if file[end] == '\n' || file[end-1] == '\n' {
			require.Empty(t, warnings)
		} else {
			require.Len(t, warnings, 1)
		}
	}
	lines := strings.SplitAfter(file, "\n")
	for _, tail := range []string{"\x1e", lines[3][:20], lines[3][:20] + "\r\n", strings.Repeat("\x00", 2<<20), lines[3][:20] + "\x00\x00"} {
		events, warnings := read(t, strings.Join(lines[:3], "")+tail)
		assert.Equal(t, everyKind()[:2], events)
		assert.Equal(t, []string{"the recording is cut off in line 4, and was read up to there"}, warnings)
	}
}

func TestAHoleOfAnySizeEndsTheFile(t *testing.T) {
	lines := strings.SplitAfter(golden(t), "\n")
	for _, size := range []int{1, 4096, 2 << 20} {
		events, warnings := read(t, strings.Join(lines[:3], "")+lines[3][:20]+strings.Repeat("\x00", size)+lines[4])
		assert.Equal(t, everyKind()[:2], events)
		assert.Equal(t, []string{"the recording is cut off in line 4, and was read up to there"}, warnings)
	}
}

func TestDroppedEventsAreCountedWhereTheyAreMissing(t *testing.T) {
	var file bytes.Buffer
	encoder := qlogfile.NewEncoder(&file)
	for i := range 3 {
		require.NoError(t, encoder.Encode(&recording.Event{Kind: recording.Opened, At: mono.Start.Add(time.Duration(i) * time.Second)}))
		require.NoError(t, encoder.NoteDropped(10))
	}
	require.NoError(t, encoder.Flush())

	reader, err := qlogfile.NewReader(&file)
	require.NoError(t, err)
	for i := range uint64(3) {
		_, err = reader.Next()
		require.NoError(t, err)
		assert.Equal(t, 10*i, reader.Dropped())
	}
	_, err = reader.Next()
	require.ErrorIs(t, err, io.EOF)
	assert.Equal(t, []string{"30 events were dropped while recording, first after 0.000 s and last after 2.000 s"}, reader.Warnings())
}

func TestWhatIsNoRecordingIsRefusedByName(t *testing.T) {
	for file, want := range map[string]string{
		"":                          "it is empty",
		"\ufeff\r\n":                "it is empty",
		"\x7fELF\x02\x01\x00":       "it is binary",
		"\x1f\x8b\x08":              "gzip",
		"\xff\xfe\x1e\x00":          "UTF-16",
		"link: {rate: 1Mbit}":       "it is text",
		`{"version":1,"results":[`:  "the results of a comparison",
		`[1, 2]`:                    "it is JSON, but no qlog",
		`{"qlog_version":"0.3"}`:    "such as QUIC",
		"\x1e" + `{"a":1}`:          "sequence, but no qlog",
		"\x1e" + `{"file_schema":"`: "its header is cut off",
		"\x1e":                      "its header is cut off",

		"\x1e" + `{"qlog_version":"0.3"}`:                                "such as QUIC",
		"\x1e" + `{"file_schema":"urn:ietf:params:qlog:file:contained"}`: "such as QUIC",
		"\x1e" + `{"file_schema":7,"porous_version":2}`:                  "has version 2, and this release of Porous reads up to version 1",
		"\x1e" + `{"porous_version":0}`:                                  "there is no version 0",
		strings.ReplaceAll(golden(t), "\x1e", ""):                        "lost the byte 0x1e",
	} {
		_, err := qlogfile.NewReader(strings.NewReader(file))
		assert.ErrorContains(t, err, want, "%q", file)
	}
}

func TestABadRecordIsNamedWithItsLine(t *testing.T) {
	event := func(name, data string) string { return `{"time":5,"name":"porous:` + name + `","data":{` + data + `}}` }
	queued := func(data string) string { return event("message_queued", `"mode":"reliable",`+data) }
	start := encode(t) + "\x1e" + event("connection_opened", "") + "\n\x1e"
	for record, want := range map[string]string{
		queued(`"channel":1024`):                          `channel is "1024", and must be from 0 to 1023`,
		queued(`"channel":"x"`):                           "data.channel has the wrong type",
		queued(`"bytes":-1`):                              "bytes is",
		queued(`"offset":268435457`):                      "offset is",
		queued(`"length":-1`):                             "length is",
		queued(`"ttl":-1`):                                "ttl is",
		queued(`"key":"18446744073709551616"`):            "key is",
		queued(`"message":1.5`):                           "message is",
		event("message_sent", `"mode":"\u001b[2J"`):       `mode is "\x1b[2J"`,
		event("channel_blocked", `"channel":-1`):          "channel is",
		event("frame_sent", `"frame_bytes":65536`):        "frame_bytes is",
		event("controller_answered", `"rate":1e999`):      "data.rate has the wrong type, or is out of range",
		event("controller_answered", `"rate":-1`):         "rate is",
		event("controller_answered", `"target":-1`):       "target is",
		event("controller_answered", `"rate":NaN`):        "damaged JSON",
		event("controller_answered", `"rtt":"NaN"`):       "rtt is",
		event("controller_answered", `"min_rtt":"1h1"`):   "min_rtt is",
		event("controller_answered", `"ecn":4`):           "ecn is",
		event("path_changed", `"address":"a"`):            "address is",
		event("events_dropped", `"count":-1`):             "count is",
		`{"time":4,"name":"porous:connection_opened"}`:    "time goes back by 1ms",
		`{"time":1e30,"name":"porous:connection_opened"}`: "time is",
		`{"name":"porous:connection_opened"}`:             "an event has no time",
		`[]`:                                              "an event has no name",
		`{"time":5,"na`:                                   "damaged JSON",
		encode(t)[1:]:                                     "a second recording begins here",

		event("recording_started", `"channels":[{}`+strings.Repeat(",{}", 1024)+`]`): "the number of channels is",
		event("connection_ended", `"reason":"`+strings.Repeat("x", 1<<20)+`"`):       "a record is longer than",
	} {
		_, _, err := readFrom(strings.NewReader(start + record + "\n\x1e" + event("connection_opened", "") + "\n"))
		assert.ErrorContains(t, err, "line 3: "+want)
	}
}

func TestAFailedReadIsNoCutFile(t *testing.T) {
	failure := errors.New("bad sector")
	file := golden(t) + strings.Repeat("\x1e\n", 4096) + "\x1e{"
	for _, end := range []int{10, len(file)} {
		_, _, err := readFrom(io.MultiReader(strings.NewReader(file[:end]), iotest.ErrReader(failure)))
		assert.ErrorIs(t, err, failure)
	}
}

// Any file that can be read must still be readable after it is encoded again.
func FuzzReader(f *testing.F) {
	for _, line := range strings.SplitAfter(golden(f), "\n") {
		f.Add("\x1e" + `{"porous_version":1}` + line)
	}
	f.Fuzz(func(t *testing.T, file string) {
		events, _, _ := readFrom(strings.NewReader(file))
		again, warnings := read(t, encode(t, events...))
		require.NotContains(t, strings.Join(warnings, ""), "cut off")
		require.Len(t, again, len(events))
		for i := range events {
			require.Equal(t, events[i].At.Sub(events[0].At), again[i].At.Sub(mono.Start))
			events[i].At = again[i].At
			events[i].Control.Wake = again[i].Control.Wake
			require.Equal(t, events[i], again[i])
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	events, encoder := everyKind()[1:25], qlogfile.NewEncoder(io.Discard)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		event := &events[i%len(events)]
		event.At = mono.Start.Add(time.Duration(i) * 1001)
		_ = encoder.Encode(event)
	}
}

func BenchmarkRead(b *testing.B) {
	var events []recording.Event
	for range 100 {
		events = append(events, everyKind()[1:25]...)
	}
	file := encode(b, events...)
	b.SetBytes(int64(len(file)))
	for b.Loop() {
		read(b, file)
	}
}
