package plugin

import (
	"encoding"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// Setting binds a field of a plugin's Config to a name in text. A field that is
// left zero takes the default, so a Config can grow without breaking its users.
type Setting struct {
	Name, Help string
	// Default and Value are written as in a stack's text.
	Default, Value string
	// Accepts says in words which values are valid.
	Accepts string
	// MustMatch says that peers with different values refuse each other.
	MustMatch bool

	// text says that [Text] made the setting, so that it may hold a secret.
	text  bool
	parse func(text string) bool
	// current applies the default to the field, and checks it.
	current func() (text string, valid bool)
}

// Shared returns the setting with MustMatch set.
func (s Setting) Shared() Setting {
	s.MustMatch = true
	return s
}

// Int binds a whole number from minValue to maxValue.
func Int(name string, field *int, byDefault, minValue, maxValue int, help string) Setting {
	return bounded(name, field, byDefault, minValue, maxValue, help, "a whole number", strconv.Atoi)
}

// Float binds a number from minValue to maxValue.
func Float(name string, field *float64, byDefault, minValue, maxValue float64, help string) Setting {
	return bounded(name, field, byDefault, minValue, maxValue, help, "a number", parseFloat)
}

// Duration binds a time such as "25ms", from minValue to maxValue.
func Duration(name string, field *time.Duration, byDefault, minValue, maxValue time.Duration, help string) Setting {
	return bounded(name, field, byDefault, minValue, maxValue, help, "a duration", time.ParseDuration)
}

// Fraction binds a number from 0 to 1. Zero is a value here, so the field is a
// pointer, and nil takes the default.
func Fraction(name string, field **float64, byDefault float64, help string) Setting {
	return Setting{
		Name: name, Help: help, Default: fmt.Sprint(byDefault), Accepts: "a number from 0 to 1",
		parse: func(text string) bool {
			v, err := parseFloat(text)
			*field = &v
			return err == nil
		},
		current: func() (string, bool) {
			v := byDefault
			if *field != nil {
				v = **field
			}
			*field = &v
			return fmt.Sprint(v), v >= 0 && v <= 1
		},
	}
}

// Bool binds a switch that is off by default. In text its bare name turns it on.
func Bool(name string, field *bool, help string) Setting {
	return Setting{
		Name: name, Help: help, Default: "false", Accepts: "true or false",
		parse: func(text string) bool {
			v, err := strconv.ParseBool(text)
			*field = v || text == ""
			return err == nil || text == ""
		},
		current: func() (string, bool) { return strconv.FormatBool(*field), true },
	}
}

// TextValue is a pointer to a field of a type that reads and shows itself.
//
// What String returns appears in lists and results, so a secret's must not give it
// away. That is also what marks a secret: [Catalog.Redact] hides each value that
// UnmarshalText cannot get back from String. No error of this package quotes a value,
// and the plugin's own, such as those of [Spec.Check], must not quote a secret.
type TextValue interface {
	encoding.TextUnmarshaler
	fmt.Stringer
}

// Text binds a field of any other type, such as a key or a rate. Its zero value
// is its default, which byDefault shows; accepts describes the valid values.
func Text(name string, field TextValue, byDefault, accepts, help string) Setting {
	return Setting{
		Name: name, Help: help, Default: byDefault, Accepts: accepts, text: true,
		parse:   func(text string) bool { return field.UnmarshalText([]byte(text)) == nil },
		current: func() (string, bool) { return field.String(), true },
	}
}

func parseFloat(text string) (float64, error) { return strconv.ParseFloat(text, 64) }

func bounded[T int | float64 | time.Duration](
	name string, field *T, byDefault, minValue, maxValue T, help, kind string, parse func(string) (T, error),
) Setting {
	inRange := func(v T) bool { return v == byDefault || v >= minValue && v <= maxValue }
	return Setting{
		Name: name, Help: help, Default: fmt.Sprint(byDefault),
		Accepts: fmt.Sprintf("%s from %v to %v", kind, minValue, maxValue),
		parse: func(text string) bool {
			v, err := parse(strings.ToLower(text))
			*field = v
			return err == nil && inRange(v)
		},
		current: func() (string, bool) {
			if *field == 0 {
				*field = byDefault
			}
			return fmt.Sprint(*field), inRange(*field)
		},
	}
}

func (s *Setting) resolve() error {
	var valid bool
	s.Value, valid = s.current()
	if !valid {
		return s.reject(s.Value)
	}
	return nil
}

func (s *Setting) reject(value string) error {
	return errors.Errorf("%s must be %s, not %q", s.Name, s.Accepts, value)
}
