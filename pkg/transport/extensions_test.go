package transport_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/plugins/aimd"
)

// spy records the extensions that a factory's instances are told of.
func spy[P, I any](construct *func(P) I, told *[]plugin.Extensions, extensionsOf func(P) plugin.Extensions) {
	inner := *construct
	*construct = func(p P) I {
		*told = append(*told, extensionsOf(p))
		return inner(p)
	}
}

func TestPluginsAreToldOfTheExtensionsThatBothPeersOffer(t *testing.T) {
	var told []plugin.Extensions
	offer := func(onlyHere plugin.Extensions) func(*transport.Config) {
		return func(c *transport.Config) {
			s := &c.Stack
			s.Codec.Extensions, s.Handshake.Extensions, s.Window.Extensions = "a.codec", "b.handshake", "c.window "+onlyHere
			s.Congestion.Extensions, s.Sequencer.Extensions = "d.congestion", "e.sequencer"
			spy(&s.Codec.New, &told, func(p codec.Params) plugin.Extensions { return p.Extensions })
			spy(&s.Window.New, &told, func(p window.Params) plugin.Extensions { return p.Extensions })
			spy(&s.Congestion.New, &told, func(p congestion.Params) plugin.Extensions { return p.Extensions })
			spy(&s.Sequencer.New, &told, func(p sequencing.Params) plugin.Extensions { return p.Extensions })
		}
	}
	p := simtest.Connect(t, simtest.Setup{Client: offer("c.new"), Server: offer("c.newer")})
	p.Client.Send(0, porous.Reliable, "makes the sequencers")
	p.Run(time.Second)
	require.Len(t, told, 8)
	for _, agreed := range told {
		require.Subset(t, strings.Fields(string(agreed)), []string{"a.codec", "b.handshake", "c.window", "cancel", "d.congestion", "e.sequencer"})
		require.IsIncreasing(t, strings.Fields(string(agreed)))
		require.False(t, agreed.Has("c.new") || agreed.Has("c.newer"))
	}
}

func TestHelloWithNoRoomForExtensionsGoesWithoutThemAndSaysSo(t *testing.T) {
	var log bytes.Buffer
	told := []plugin.Extensions{}
	watch := func(c *transport.Config) {
		spy(&c.Stack.Codec.New, &told, func(p codec.Params) plugin.Extensions { return p.Extensions })
	}
	p := simtest.Connect(t, simtest.Setup{Server: watch, Client: func(c *transport.Config) {
		watch(c)
		c.Stack.Window.Extensions, c.Logger = plugin.Extensions(strings.Repeat("x", 900)), slog.New(slog.NewTextHandler(&log, nil))
	}})
	require.Equal(t, []plugin.Extensions{"", ""}, told)
	require.Contains(t, log.String(), "extensions are off")
	p.Client.Close("bye")
	p.Run(2 * oneWay)
	requireClosed(t, p.Server.Err, porous.CloseError{Reason: "bye", Remote: true})
}

func TestExtensionThatIsNotPrintableIsRefused(t *testing.T) {
	controller := aimd.New(aimd.Config{})
	controller.Extensions = "aimd.\x00"
	_, err := porous.Listen("127.0.0.1:0", porous.Use(controller))
	require.ErrorIs(t, err, porous.ErrInvalid)
	require.ErrorContains(t, err, "aimd: extensions must be printable")
}
