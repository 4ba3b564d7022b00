package trial

import (
	"context"
	"net/netip"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
)

const (
	// bulkBuffer is the send buffer of a flow with no timed stream. It is small, so
	// that even a slow stack can drain it after a run.
	bulkBuffer = 64 << 10
	// tickBuffer is the send buffer of a stepped flow, and the library's default.
	tickBuffer = 1 << 20
	// defaultMaxMessage is the library's, which only a replay can exceed.
	defaultMaxMessage = 4 << 20
	// anyServer is the setting with which a handshake that has keys makes its own.
	anyServer = "anyserver"
	// dictionary is the setting with which a codec names a file.
	dictionary = "dictionary"
)

// Stack is a stack that is known to work at both ends of a connection.
type Stack struct {
	// Text is as the user typed it, with its secrets hidden.
	Text string
	// Tuned has the keys of the settings that a sweep has changed.
	Tuned []string
	// spelling is what was typed, with those changes. It may hold secrets.
	spelling string
	slots    porous.Stack
}

// ParseStack reads a stack's text. A handshake that would need keys gets
// throwaway ones, since the lab is both ends and has no secrets.
func ParseStack(catalog plugin.Catalog, text string) (Stack, error) {
	stack, err := parseAsTyped(catalog, text)
	handshake := stack.slots.Handshake.Info
	if err == nil || !slices.ContainsFunc(handshake.Settings, func(s plugin.Setting) bool { return s.Name == anyServer }) {
		return stack, err
	}
	keyless, stillWrong := parseAsTyped(catalog, withSetting(catalog, text, handshake.Name, anyServer, "true"))
	if stillWrong != nil {
		return stack, err
	}
	stack.slots = keyless.slots
	return stack, nil
}

// parseAsTyped returns the stack with its error if it parses, but cannot both dial and accept.
func parseAsTyped(catalog plugin.Catalog, text string) (Stack, error) {
	plugins, err := catalog.Parse(text)
	if err != nil {
		return Stack{}, err
	}
	slots, err := porous.NewStack(plugins...)
	if err != nil {
		return Stack{}, err
	}
	stack := Stack{Text: catalog.Redact(text), spelling: text, slots: slots}
	return stack, stack.checkRoles()
}

// checkRoles asks a host, on a network that never runs, to dial and to accept.
func (s Stack) checkRoles() error {
	socket, err := netsim.New(0).Listen(netip.AddrPortFrom(address(0, false), 1))
	if err != nil {
		return err
	}
	host, err := porous.Simulate(socket, nil, s.options(nil)...)
	if err != nil {
		return err
	}
	defer abandon(host)
	if _, err := host.Accept(context.Background()); !errors.Is(err, porous.ErrWouldBlock) {
		return err
	}
	_, err = host.Connect(netip.AddrPortFrom(address(0, true), 1))
	return err
}

func (s Stack) plugins() []plugin.Plugin {
	return []plugin.Plugin{s.slots.Codec, s.slots.Handshake, s.slots.Window, s.slots.Congestion, s.slots.Sequencer}
}

// Handshake names the plugin of that slot.
func (s Stack) Handshake() string { return s.slots.Handshake.Name }

// Plugins names the plugin of each slot, with all its settings.
func (s Stack) Plugins() []string {
	var terms []string
	for _, p := range s.plugins() {
		terms = append(terms, spell(p.Describe(), func(plugin.Setting) bool { return true }))
	}
	return terms
}

// receiverText is what a remote server needs of the stack. It leaves out the controller, which a
// receiver does not use and may not have, and any keys.
func (s Stack) receiverText() string {
	changed := func(s plugin.Setting) bool { return s.Value != s.Default }
	return strings.Join([]string{
		spell(s.slots.Codec.Info, changed), s.slots.Handshake.Terms(), spell(s.slots.Window.Info, changed), spell(s.slots.Sequencer.Info, changed),
	}, "+")
}

// parseReceiverText is [ParseStack] for text from the network. It refuses the settings that may
// name this machine's files: a dictionary, and those of a handshake that receiverText never sends.
func parseReceiverText(catalog plugin.Catalog, text string) (Stack, error) {
	for term := range strings.SplitSeq(strings.ToLower(text), "+") {
		name, settings, _ := strings.Cut(term, ":")
		i := slices.IndexFunc(catalog.Plugins, func(p plugin.Plugin) bool { return p.Describe().Name == strings.TrimSpace(name) })
		if i < 0 {
			continue
		}
		p := catalog.Plugins[i]
		for _, s := range p.Describe().Settings {
			switch {
			case !sets(settings, s.Name):
			case p.Slot() == plugin.Codec && s.Name == dictionary:
				return Stack{}, errors.New("the server opens no file for a client, so a remote stack cannot have a dictionary")
			case p.Slot() == plugin.Handshake && !s.MustMatch:
				return Stack{}, errors.Errorf("a client may set only those of %s's settings that both peers must agree on", p.Describe().Name)
			}
		}
	}
	return ParseStack(catalog, text)
}

// sets reports whether the text after a plugin's colon has a setting of this name.
func sets(settings, name string) bool {
	return slices.ContainsFunc(strings.Split(settings, ","), func(setting string) bool {
		typed, _, _ := strings.Cut(setting, "=")
		return strings.TrimSpace(typed) == name
	})
}

func spell(info plugin.Info, wanted func(plugin.Setting) bool) string {
	var settings []string
	for _, s := range info.Settings {
		if wanted(s) {
			settings = append(settings, s.Name+"="+s.Value)
		}
	}
	return strings.TrimSuffix(info.Name+":"+strings.Join(settings, ","), ":")
}

// options sets up either end of a flow with these streams.
func (s Stack) options(streams []scenario.Stream, more ...porous.Option) []porous.Option {
	options, channels := []porous.Option{porous.Use(s.plugins()...)}, 1
	if !slices.ContainsFunc(streams, scenario.Stream.Timed) {
		options = append(options, porous.SendBuffer(bulkBuffer))
	}
	for _, stream := range streams {
		channels = max(channels, stream.Channel+1)
		options = append(options, porous.Channel(stream.Channel, porous.ChannelConfig{HighPriority: stream.High, Weight: stream.Weight()}))
	}
	if size := largestMessage(streams); size > defaultMaxMessage {
		options = append(options, porous.MaxMessage(size))
	}
	return append(append(options, porous.Channels(channels)), more...)
}
