// Package realtime is the stack for games: varint, redundant and lull. It repairs loss
// early, and keeps queues short. Both peers need it, though their controllers may differ.
//
// It is separate from package porous, so that only its users link an erasure code.
package realtime

import (
	"go.uber.org/fx"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/plugins/lull"
	"github.com/porous-go/porous/plugins/redundant"
	"github.com/porous-go/porous/plugins/varint"
)

// Stack returns the option that gives a host this stack. A plugin given to [porous.Use] replaces
// the one in its slot, as in the text "realtime+bbr".
func Stack() porous.Option {
	return porous.Defaults(varint.New(varint.Config{}), redundant.New(redundant.Config{}), lull.New(lull.Config{}))
}

// Module is [Stack] for an fx application, beside [porous.Module] or inside a [porous.HostModule].
// [porous.Provide] swaps or configures one of its plugins.
var Module = fx.Module("porous.realtime", porous.ProvideOption(Stack()))
