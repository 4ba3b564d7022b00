package porous

import (
	"go.uber.org/fx"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

// Config sets up a host of an fx application. Give it with fx.Supply, or from a
// constructor if it needs other parts of the application.
type Config struct {
	// Addr is where to listen. The default is "127.0.0.1:0".
	Addr    string
	Options []Option
	// Hosts is the size of a [GroupModule]'s group. Zero means GOMAXPROCS.
	Hosts int
}

// Module provides a *[Host] to an fx application that needs only one. It takes the Config and
// the plugins that are outside every [HostModule]: those of [Provide], of a plugin's own Module,
// and, for a slot that those leave, a Factory that the application provides. The other slots
// keep their defaults.
//
// The host has its address from when it is provided, so that others can be told
// it. It starts with the application, and flushes and closes when that stops.
//
// Each slot's Factory and the [Stack] are in the graph under the tag `name:"porous"`. They
// have no unnamed place there, which stays the application's own. HostModule needs no tags.
// Module never takes a Stack without the tag.
//
// An application may provide a Factory for its own purposes, so Module ignores one in three cases.
// In the first two it logs a warning, to its [Logger] or else to slog's default one.
//   - Another plugin is named for the slot.
//   - It is a handshake that can dial but not accept, and the host is not [DialOnly].
//   - It is the sequencer of one of the host's channels.
//
// Every Factory without a tag is built before the host, and is a candidate for its slot. So give a
// tag to one that is only for your own dials, or whose constructor takes the host.
var Module = wiring(moduleName).forApplication()

// HostModule returns an fx module with a host of its own, which has the life of [Module]'s.
// An application may have any number.
//
// The options are the module's content, and the host sees no plugin outside them. Among
// them, the *[Host], the [Stack] and each slot's Factory can be injected, decorated and replaced,
// and the last two can be provided. The [Config], and any Factory or Stack, must be given with
// fx.Private, as fx would otherwise give them to the whole application.
//
// Elsewhere in the application the same values have the tag `name:"NAME"`.
//
// These limits come from fx:
//   - The constructor of the Config cannot take a Factory, even one that the module provides. fx
//     reports a cycle.
//   - No Factory may be provided, replaced or decorated beside a provided Stack.
//   - If a provided Factory or Stack is also decorated, a conflict with another source for its slot
//     is not detected, and the provided one is used.
//   - The host closes when a later hook fails to start. But if an earlier module fails, or fx.New
//     itself, a bound port stays bound until the host is collected or the process ends.
func HostModule(name string, options ...fx.Option) fx.Option {
	return namedModule(wiring(name), listenHost, options)
}

// GroupModule is [HostModule] for a *[Group], as [ListenGroup] makes.
func GroupModule(name string, options ...fx.Option) fx.Option {
	return namedModule(wiring(name), listenGroup, options)
}

// Provide puts plugins, as they are configured, in the stack of the [HostModule] around it, or
// else of [Module]. It is [Use] for fx.
//
// A plugin's own Module is for a Config that another constructor provides. A Config
// whose Module is forgotten has no effect, which with noise leaves encryption off.
func Provide(plugins ...plugin.Plugin) fx.Option { return ProvideOption(Use(plugins...)) }

// ProvideOption is [Provide] for any option, such as a preset's [Defaults]. Such options apply
// in no fixed order, before those of the [Config].
func ProvideOption(option Option) fx.Option {
	return fx.Provide(fx.Annotate(
		func(host string) (unnamed []Option, byHost map[string]Option) {
			if host == "" {
				return []Option{option}, nil
			}
			return nil, map[string]Option{host: option}
		},
		fx.ParamTags(enclosingHostTag+` `+optionalTag),
		fx.ResultTags(`group:"porous.options,flatten"`, `group:"porous.host-options"`),
	))
}

func listenHost(address string, hosts int, cfg transport.Config) (*Host, []*Host, error) {
	if hosts != 0 {
		return nil, nil, invalid("Config.Hosts is for a GroupModule")
	}
	host, err := transport.Listen(address, cfg)
	return host, []*Host{host}, err
}

func listenGroup(address string, hosts int, cfg transport.Config) (*Group, []*Host, error) {
	group, err := transport.ListenGroup(address, hosts, cfg)
	if err != nil {
		return nil, nil, err
	}
	return group, group.Hosts(), nil
}
