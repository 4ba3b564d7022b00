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

// publicKeyList is [Config.Clients] in text.
type publicKeyList []PublicKey

func (l *publicKeyList) String() string {
	if *l == nil {
		return anyKey
	}
	texts := make([]string, len(*l))
	for i, key := range *l {
		texts[i] = key.String()
	}
	return strings.Join(texts, listSeparator)
}

func (l *publicKeyList) UnmarshalText(text []byte) (err error) {
	*l, err = parseList(string(text), anyKey, ParsePublicKey)
	return err
}

// privateKeyList is [Config.ExtraKeys] in text.
type privateKeyList []PrivateKey

func (l *privateKeyList) String() string {
	if len(*l) == 0 {
		return noKey
	}
	return hidden
}

func (l *privateKeyList) UnmarshalText(text []byte) (err error) {
	*l, err = parseList(string(text), noKey, ParsePrivateKey)
	return err
}

// parseList returns nil if the text is the word for no list.
func parseList[Key PublicKey | PrivateKey](text, noList string, parse func(string) (Key, error)) ([]Key, error) {
	if text == noList {
		return nil, nil
	}
	var keys []Key
	for item := range strings.SplitSeq(text, listSeparator) {
		key, err := parse(item)
		if err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	return keys, nil
}
