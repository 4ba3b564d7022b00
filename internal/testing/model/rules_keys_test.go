package model

import "github.com/pkg/errors"

// checkKeyOrder holds on every sequencer.
func checkKeyOrder(s *side) error {
	lastRead := map[channelKey]*message{}
	for _, r := range s.other.reads {
		m := r.message
		if !m.keyed {
			continue
		}
		if last := lastRead[m.channelKey()]; last != nil && last.position > m.position {
			return errors.Errorf("%v was read after %v", m, last)
		}
		lastRead[m.channelKey()] = m
	}
	return nil
}
