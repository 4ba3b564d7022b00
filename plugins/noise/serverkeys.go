package noise

import "slices"

// maxExtraKeys bounds the responses that one request can draw, and keeps a response, which lists
// every key, far smaller than the padded frame of a request.
const maxExtraKeys = 7

// serverKeys holds the keys that a responder can prove.
type serverKeys struct {
	// private starts with [Config.Key], even if that is not set.
	private []PrivateKey
	// list is the Noise payload of every response: the public keys in the same order, or nothing
	// if there is only one.
	list []byte
}

func newServerKeys(cfg *Config) *serverKeys {
	keys := &serverKeys{private: append([]PrivateKey{cfg.Key}, cfg.ExtraKeys...)}
	if len(cfg.ExtraKeys) > 0 {
		for _, key := range keys.private {
			keys.list = append(keys.list, key.public[:]...)
		}
	}
	return keys
}

// indexInList finds a key in a server's list.
func indexInList(list []byte, key PublicKey) (index byte, found bool) {
	for i := range min(len(list)/keySize, 1+maxExtraKeys) {
		if PublicKey(list[i*keySize:]) == key {
			return byte(i), true
		}
	}
	return 0, false
}

// selectKey returns a payload that repeats a request, and asks for the key with this index.
func selectKey(index byte, request []byte) []byte {
	return slices.Concat([]byte{kindSelect, index}, request)
}

// cutSelect undoes [selectKey]. It returns any other payload whole, with the first key's index.
func cutSelect(payload []byte) (index byte, request []byte) {
	if len(payload) < 2 || payload[0] != kindSelect {
		return 0, payload
	}
	return payload[1], payload[2:]
}
