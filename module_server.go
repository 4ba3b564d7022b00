package porous

import (
	"cmp"
	"context"

	"go.uber.org/fx"

	"github.com/porous-go/porous/pkg/transport"
)

// listener is a *Host or a *Group.
type listener interface{ Close(context.Context) error }

type listenFunc[L listener] func(address string, hosts int, cfg transport.Config) (L, []*Host, error)

// server ties a listener to an application's lifecycle.
//
// The listener is made when it is first injected, and its hook is appended then, so it starts after
// what it depends on, and before what depends on it. Two hooks come before that one. The first frees
// the port when another hook fails before the listener's own is reached. The second starts a listener
// that nobody has injected.
type server[L listener] struct {
	wiring
	listen listenFunc[L]
	config Config
	cfg    transport.Config

	listener L
	hosts    []*Host
	closed   bool
}

// serve provides the listener of a host's Stack, settings and Config. The early part must
// come before any other module, since fx invokes in their order.
func serve[L listener](w wiring, listen listenFunc[L]) (early, late fx.Option) {
	type unconfigured struct{ *server[L] }
	early = fx.Module("porous.lifecycle",
		fx.Provide(fx.Annotate(func(lifecycle fx.Lifecycle) unconfigured {
			s := &server[L]{wiring: w, listen: listen}
			lifecycle.Append(fx.StopHook(s.stop))
			return unconfigured{s}
		}, fx.ResultTags(w.tag()))),
		fx.Invoke(fx.Annotate(func(unconfigured) {}, fx.ParamTags(w.tag()))),
	)
	late = fx.Options(
		fx.Provide(
			fx.Annotate(func(s unconfigured, config Config, settings *settings, stack Stack, lifecycle fx.Lifecycle) *server[L] {
				s.config = config
				s.cfg = settings.Config
				s.cfg.Stack = stack
				s.cfg.Paused = true
				lifecycle.Append(fx.StartStopHook(s.startIfNotInjected, s.stop))
				return s.server
			}, fx.ParamTags(w.tags(4)...), fx.ResultTags(w.tag())),
			fx.Annotate((*server[L]).inject, fx.ParamTags(w.tag()), fx.ResultTags(w.tag())),
		),
		fx.Invoke(fx.Annotate(func(*server[L]) {}, fx.ParamTags(w.tag()))),
	)
	return early, late
}

func (s *server[L]) inject(lifecycle fx.Lifecycle) (L, error) {
	err := s.open()
	if err == nil {
		lifecycle.Append(fx.StartStopHook(s.start, s.stop))
	}
	return s.listener, err
}

func (s *server[L]) open() error {
	listener, hosts, err := s.listen(cmp.Or(s.config.Addr, "127.0.0.1:0"), s.config.Hosts, s.cfg)
	if err != nil {
		return s.wrap(err)
	}
	s.listener = listener
	s.hosts = hosts
	return nil
}

func (s *server[L]) startIfNotInjected() error {
	if s.hosts != nil {
		return nil
	}
	err := s.open()
	s.start()
	return err
}

func (s *server[L]) start() {
	if s.cfg.Stepped {
		return
	}
	for _, host := range s.hosts {
		host.Start()
	}
}

func (s *server[L]) stop(ctx context.Context) error {
	if s.hosts == nil || s.closed {
		return nil
	}
	s.closed = true
	return s.listener.Close(ctx)
}
