package reset_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/reset"
)

func TestTokenTakesTheNameTheIDTheNonceAndIfSealedTheSecret(t *testing.T) {
	issuer := func(name, secret string) *reset.Issuer { return new(reset.NewIssuer([]byte(name), []byte(secret))) }
	for _, sealed := range []bool{false, true} {
		ticket := issuer("a", "key").Ticket(7, format.Secret{1}, sealed)
		holder := &reset.Holder{ResetTicket: *ticket}
		otherNonce := issuer("a", "key").Ticket(7, format.Secret{2}, sealed).Nonce

		require.True(t, holder.Accepts(issuer("a", "key").Token(7, ticket.Nonce)))
		require.False(t, holder.Accepts(issuer("b", "key").Token(7, ticket.Nonce)))
		require.False(t, holder.Accepts(issuer("a", "key").Token(8, ticket.Nonce)))
		require.False(t, holder.Accepts(issuer("a", "key").Token(7, otherNonce)))
		require.Equal(t, !sealed, holder.Accepts(issuer("a", "guess").Token(7, ticket.Nonce)))
	}
}

func TestPeerWithoutATicketNeitherAsksNorAccepts(t *testing.T) {
	var holder *reset.Holder
	require.False(t, holder.PollQuery(1<<40))
	require.False(t, holder.Accepts(format.ResetToken{}))
}
