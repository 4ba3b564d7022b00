package noise

import (
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/plugin"
)

const (
	anyKey        = "any"
	listSeparator = "/"
)

func keySetting(c *Config, name string, field plugin.TextValue, byDefault, accepts, help string) plugin.Setting {
	return plugin.Text(name, explained{field, name, &c.unreadable}, byDefault, accepts, help)
}

// explained saves a parse error for the Spec's Check to report, which can say what is wrong with a
// key. The error of a setting that fails to parse says only what the setting accepts.
type explained struct {
	plugin.TextValue
	name  string
	fault *error
}

func (e explained) UnmarshalText(text []byte) error {
	if err := e.TextValue.UnmarshalText(text); err != nil {
		*e.fault = errors.WithMessage(err, e.name)
	}
	return nil
}

// keyList is [Config.Clients] in text.
type keyList []PublicKey

func (l *keyList) String() string {
	if *l == nil {
		return anyKey
	}
	texts := make([]string, len(*l))
	for i, key := range *l {
		texts[i] = key.String()
	}
	return strings.Join(texts, listSeparator)
}

func (l *keyList) UnmarshalText(text []byte) error {
	*l = nil
	if string(text) == anyKey {
		return nil
	}
	for item := range strings.SplitSeq(string(text), listSeparator) {
		key, err := ParsePublicKey(item)
		if err != nil {
			return err
		}
		*l = append(*l, key)
	}
	return nil
}
