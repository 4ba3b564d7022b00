package porous

import (
	"reflect"

	"go.uber.org/fx"

	"github.com/porous-go/porous/pkg/plugin"
)

// provision says what the application provides of a type, without a tag.
type provision[T any] struct {
	value T
	// exists says that it has a constructor for the type, and built that this could be called.
	exists, built bool
}

// get returns the value, which is zero if there is none.
func (p *provision[T]) get(w wiring) (T, error) {
	if p.exists && !p.built {
		return p.value, w.wrap(invalid("a %v is provided, but its constructor needs something that is not", reflect.TypeFor[T]()))
	}
	return p.value, nil
}

// lookUp provides a host's *provision[T].
//
// To fx, an optional value whose constructor lacks a dependency is simply absent, so a forgotten
// noise.Config would leave encryption off. But fx begins to build a function's arguments only
// if each has a constructor. So an argument before the T tells the two cases apart.
func lookUp[T any](w wiring) fx.Option {
	type found struct{ *provision[T] }
	type attempt struct{}
	type success struct{}
	return fx.Provide(fx.Private,
		func() found { return found{new(provision[T])} },
		func(f found) attempt {
			f.exists = true
			return attempt{}
		},
		func(attempt, T) *success { return &success{} },
		fx.Annotate(func(f found, s *success, value T) *provision[T] {
			f.built = s != nil
			f.value = value
			return f.provision
		}, fx.ParamTags(``, optionalTag, optionalTag), fx.ResultTags(w.tag())),
	)
}

// scoped is what one type needs in each of a named host's three scopes.
type scoped struct{ inner, middle, outer fx.Option }

// origin says where a host's T has come from.
type origin[T any] struct {
	// defaulted says that the host's default was asked for, and undecorated that no fx.Decorate or
	// fx.Replace applies.
	defaulted, undecorated bool
}

// provided reports whether the host has the T that its module provides, unchanged.
func (o *origin[T]) provided() bool { return !o.defaulted && o.undecorated }

// byDefault is the T that a host has unless its module provides one.
type byDefault[T any] struct{ value T }

// scope lets a host's module provide, decorate and inject a T, and gives the outcome the host's tag.
// The host's byDefault[T] must be provided too.
func scope[T any](w wiring) scoped {
	// A public constructor's untagged argument would be taken for another host's, when fx looks
	// for cycles. So a private one gives it a tag of its own first.
	own := (w + " (own)").tag()
	same := func(value T) T { return value }
	return scoped{
		inner: fx.Options(
			fx.Provide(fx.Private, fx.Annotate(same, fx.ResultTags(own))),
			fx.Provide(fx.Annotate(same, fx.ParamTags(own), fx.ResultTags(w.tag()))),
			// fx asks a decorator before even the nearest provider, so this one is called only if there is none.
			fx.Module("porous.probe", fx.Invoke(func(T) {}), fx.Provide(fx.Private, func(o *origin[T]) (zero T) {
				o.undecorated = true
				return zero
			})),
		),
		middle: fx.Provide(fx.Private, func(o *origin[T], d byDefault[T]) T {
			o.defaulted = true
			return d.value
		}),
		outer: fx.Options(
			lookUp[T](w),
			fx.Provide(fx.Private, func() *origin[T] { return new(origin[T]) }),
			fx.Invoke(fx.Annotate(func(_ T, p *provision[T], s *settings, o *origin[T]) error {
				return o.check(w, p, s.plugins)
			}, fx.ParamTags(w.tags(3)...))),
		),
	}
}

// check refuses a T that the host would ignore, or one that makes it ignore a plugin named for it.
func (o *origin[T]) check(w wiring, outside *provision[T], named []plugin.Plugin) error {
	kind := reflect.TypeFor[T]()
	if o.defaulted && outside.exists {
		return w.wrap(invalid("a %v is provided to the whole application; provide it in a host's module, with fx.Private", kind))
	}
	for _, p := range named {
		if _, same := p.(T); o.provided() && (same || kind == reflect.TypeFor[Stack]()) {
			return w.wrap(invalid("%s and a provided %v both fill the %s slot; keep one", p.Describe().Name, kind, p.Slot()))
		}
	}
	return nil
}

// scopeSlot is scope for a Factory, whose default is the one in the host's settings.
func scopeSlot[F plugin.Plugin](w wiring) scoped {
	s := scope[F](w)
	s.middle = fx.Options(s.middle, fx.Provide(fx.Private,
		fx.Annotate(func(s *settings) byDefault[F] { return byDefault[F]{factoryOf[F](s.Stack)} }, fx.ParamTags(w.tag())),
	))
	s.outer = fx.Options(s.outer, fx.Invoke(fx.Annotate(func(f F, _ Stack, s *settings, slot *origin[F], stack *origin[Stack]) error {
		// A change by the tag, from outside the module, shows only in the name.
		changed := !slot.defaulted || !slot.undecorated || f.Describe().Name != factoryOf[F](s.Stack).Describe().Name
		if changed && stack.provided() {
			return w.wrap(invalid("a %T and a provided Stack both fill the %s slot; keep one, or decorate the Stack", f, f.Slot()))
		}
		return nil
	}, fx.ParamTags(w.tags(3)...))))
	return s
}
