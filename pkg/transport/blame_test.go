package transport_test

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/window"
)

// errorWith returns what ends the connection of a client whose config has been sabotaged.
func errorWith(t *testing.T, sabotage func(*transport.Config)) error {
	p := simtest.New(t, simtest.Setup{Client: sabotage})
	p.Client.Dial(simtest.ServerAddr)
	_ = p.Client.TrySend(0, porous.Reliable, []byte("doomed")) // it may have failed already
	p.Run(time.Second)
	return p.Client.Err
}

// deepController panics under a hundred frames of the standard library.
type deepController struct{}

func (deepController) Handle(*congestion.Event) congestion.Limits {
	var r io.Reader = (*strings.Reader)(nil)
	for range 100 {
		r = io.LimitReader(r, 1)
	}
	n, _ := r.Read(make([]byte, 1))
	return congestion.Limits{Window: n}
}

// hollowWindow wraps nothing, so all its methods are the compiler's.
type hollowWindow struct{ window.Window }

func returnNil[P, I any](construct *func(P) I) {
	*construct = func(P) (none I) { return none }
}

func TestPluginIsBlamedForItsPanicHoweverThatComesAbout(t *testing.T) {
	for want, sabotage := range map[string]func(*transport.Stack){
		`panic in \S+deepController\S+: runtime error`: func(s *transport.Stack) {
			s.Congestion.New = func(congestion.Params) congestion.Controller { return deepController{} }
		},
		`panic in \S+hollowWindow`: func(s *transport.Stack) {
			s.Window.New = func(window.Params) window.Window { return hollowWindow{} }
		},
		`panic in \S+transport_test\S+: in a wrapper`: func(s *transport.Stack) {
			s.Codec = s.Codec.Wrap("", func(codec.Params, func(codec.Params) codec.Codec) codec.Codec { panic("in a wrapper") })
		},
		"codec fixedwidth: its New returned nil":  func(s *transport.Stack) { returnNil[codec.Params](&s.Codec.New) },
		"handshake fourway: its New returned nil": func(s *transport.Stack) { returnNil[handshake.Params](&s.Handshake.New) },
		"window sentinel: its New returned nil":   func(s *transport.Stack) { returnNil[window.Params](&s.Window.New) },
		"congestion aimd: its New returned nil":   func(s *transport.Stack) { returnNil[congestion.Params](&s.Congestion.New) },
		"sequencer ordered: its New returned nil": func(s *transport.Stack) { returnNil[sequencing.Params](&s.Sequencer.New) },
	} {
		err := errorWith(t, func(c *transport.Config) { sabotage(&c.Stack) })
		require.ErrorIs(t, err, porous.ErrPlugin, want)
		require.Regexp(t, want, err.Error())
	}
}

func TestNoPluginIsBlamedForAHookThatPanics(t *testing.T) {
	err := errorWith(t, func(c *transport.Config) { c.Observe = func(transport.Observation) { panic("oops") } })
	require.ErrorIs(t, err, fault.ErrInternal)
	require.NotErrorIs(t, err, porous.ErrPlugin)
	require.Regexp(t, `panic in \S+TestNoPluginIsBlamed\S+: oops`, err.Error())
}
