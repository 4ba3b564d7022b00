package kit

import "reflect"

// RequireNotHidden fails a plugin that holds an Optional in one of its fields, and is none itself.
// That is a wrapper which embeds only the slot's interface, and the engine would not see the rest.
func RequireNotHidden[Optional, Instance any](r *Run, instance Instance) {
	optional, outer := reflect.TypeFor[Optional](), reflect.ValueOf(instance)
	if outer.Type().Implements(optional) {
		return
	}
	outer = reflect.Indirect(outer)
	if outer.Kind() != reflect.Struct {
		return
	}
	for _, field := range outer.Fields() {
		if field.Kind() == reflect.Interface && !field.IsNil() && field.Elem().Type().Implements(optional) {
			r.Fail(HidesNothing, "it holds a %v and is none; make it with its Factory's Wrap", optional)
		}
	}
}
