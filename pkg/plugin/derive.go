package plugin

import (
	"cmp"
	"reflect"
	"runtime"
)

// Derive returns the result of applying change to a Factory. The result keeps the plugin's settings
// and extensions, and change is applied again whenever a stack's text gives it other settings. Each
// Factory's Wrap is built on it. Call it yourself only to change a field other than New.
//
// The name is what stacks, results and peers know the result by. An empty one keeps the
// plugin's own, so that it still connects to peers without the change. A change to the wire
// needs a name of its own.
func Derive[F Plugin](f F, name string, change func(F) F) F {
	return editInfo(change(f), func(info *Info) {
		if name != "" {
			info.Name, info.Err = name, cmp.Or(info.Err, checkName(name))
		}
		if f.Describe().with == nil {
			return
		}
		info.with = func(assignments []assignment) (Plugin, error) {
			inner, err := reconfigure(f, assignments)
			if err != nil {
				return nil, err
			}
			derived := Derive(inner.(F), name, change)
			return derived, derived.Describe().Err
		}
	})
}

// reconfigure makes a plugin anew with other settings. It refuses one whose New was replaced
// by hand, since the constructor would make it without that.
func reconfigure(p Plugin, assignments []assignment) (Plugin, error) {
	info := p.Describe()
	pristine, _ := info.with(nil) // the assignments may mend its error
	if pristine != nil && sourceOfNew(p) != sourceOfNew(pristine) {
		return nil, invalid("%s has had its New replaced, and a setting would undo that; wrap it with its Factory's Wrap", info.Name)
	}
	changed, err := info.with(assignments)
	if err == nil && pristine != nil && pristine.Describe().Name != info.Name {
		changed = Derive(changed, info.Name, func(p Plugin) Plugin { return p })
	}
	return changed, err
}

type source struct {
	file string
	line int
}

// sourceOfNew returns where a Factory's New was written. Its address would not do, since inlining
// copies a function.
func sourceOfNew(p Plugin) (s source) {
	if factory := reflect.ValueOf(p); factory.Kind() == reflect.Struct {
		if field := factory.FieldByName("New"); field.Kind() == reflect.Func && !field.IsNil() {
			s.file, s.line = runtime.FuncForPC(field.Pointer()).FileLine(field.Pointer())
		}
	}
	return s
}

// editInfo returns a copy of a Factory, after edit has had the Info that it embeds.
func editInfo[F Plugin](f F, edit func(*Info)) F {
	copied := reflect.New(reflect.TypeOf(f))
	copied.Elem().Set(reflect.ValueOf(f))
	if factory, ok := copied.Interface().(interface{ embedded() *Info }); ok {
		edit(factory.embedded())
	}
	return copied.Elem().Interface().(F)
}

func (i *Info) embedded() *Info { return i }
