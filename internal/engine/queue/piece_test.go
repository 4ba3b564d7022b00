package queue_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/wire"
)

// Otherwise the send rate would offer the application the share of the link that repair takes.
func TestCopyOfAMessageIsNoPayload(t *testing.T) {
	f := newFixture(plain)
	f.push(0, wire.Reliable, sized(50), 1)
	original := f.take(100)
	original.Copy()
	again := f.take(100)
	require.Equal(t, 50, original.Payload())
	require.Equal(t, 50, again.Len())
	require.Zero(t, again.Payload())
}
