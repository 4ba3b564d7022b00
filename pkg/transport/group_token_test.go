package transport_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

func TestEveryHostOfAGroupDialsWithItsToken(t *testing.T) {
	const hosts = 3
	group := listenGroup(t, hosts, porous.Token([]byte("ada")))
	for _, p := range connectPairs(t, group, listenLoopback(t), hosts) {
		token, _ := p.accepted.Credentials()
		require.Equal(t, "ada", string(token))
	}
}
