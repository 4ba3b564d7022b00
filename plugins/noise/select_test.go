package noise

import (
	"bytes"
	"slices"
	"testing"

	flynn "github.com/flynn/noise"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/handshake"
)

func threeKeys() Config {
	return Config{Key: GenerateKey(), ExtraKeys: []PrivateKey{GenerateKey(), GenerateKey()}}
}

// dialLastKey returns a client that expects the last of three keys, its server, and its request.
func dialLastKey(t *testing.T) (client, server handshake.Handshake, request []byte) {
	cfg := threeKeys()
	client = side(Config{Server: cfg.ExtraKeys[1].Public()}, true, 1)
	return client, side(cfg, false, 2), answer(t, client, nil)
}

func answer(t *testing.T, x handshake.Handshake, payload []byte) []byte {
	t.Helper()
	step := give(t, x, payload)
	require.Len(t, step.Send, 1)
	return step.Send[0]
}

func TestForgeriesDoNotDisplaceTheResponseToASelect(t *testing.T) {
	client, server, request := dialLastKey(t)
	honestSelect := answer(t, client, answer(t, server, request))
	finish := answer(t, client, answer(t, server, honestSelect))

	for seed := range byte(3 * maxOffers) {
		forged := answer(t, side(Config{}, true, 10+seed), nil)
		for index := range byte(3) {
			answer(t, server, selectKey(index, forged))
			answer(t, server, selectKey(index, request))
		}
	}
	require.Len(t, server.(*responder).offers, maxOffers)
	require.True(t, give(t, client, answer(t, server, finish)).Done)
}

func TestEachKeyHasOneResponseWithItsOwnEphemeralKey(t *testing.T) {
	_, server, request := dialLastKey(t)
	ephemerals := map[string]bool{}
	for index := range byte(3) {
		response := answer(t, server, selectKey(index, request))
		require.Equal(t, response, answer(t, server, selectKey(index, request)))
		ephemerals[string(response[1+echoSize:][:keySize])] = true
	}
	require.Len(t, ephemerals, 3)
}

func TestMalformedSelectIsIgnored(t *testing.T) {
	_, server, request := dialLastKey(t)
	whole := selectKey(1, request)
	malformed := [][]byte{selectKey(3, request), selectKey(255, request), selectKey(1, whole)}
	for size := range whole {
		malformed = append(malformed, whole[:size])
	}
	for _, payload := range malformed {
		require.Zero(t, give(t, server, payload))
	}
}

func TestResponsesWithOtherKeysDrawOneSelectAndNoFinish(t *testing.T) {
	client, server, request := dialLastKey(t)
	first, second := answer(t, server, request), answer(t, server, selectKey(1, request))
	honestSelect := answer(t, client, second)
	require.Equal(t, selectKey(2, request), honestSelect)
	require.Zero(t, give(t, client, first))
	require.Zero(t, give(t, client, second))

	finish := answer(t, client, answer(t, server, honestSelect))
	require.True(t, give(t, server, finish).Done)
}

func TestServerThatListsAKeyWithoutHavingItGetsNoFinish(t *testing.T) {
	client, server, request := dialLastKey(t)
	server.(*responder).keys.private[2] = GenerateKey()
	honestSelect := answer(t, client, answer(t, server, request))
	require.Zero(t, give(t, client, answer(t, server, honestSelect)))
}

// A client written from the package's documentation, with the library alone.
func TestSelectIsAsDocumented(t *testing.T) {
	cfg := threeKeys()
	keys := []PublicKey{cfg.Key.Public(), cfg.ExtraKeys[0].Public(), cfg.ExtraKeys[1].Public()}
	server := side(cfg, false, 2)
	for index, key := range keys {
		client, err := flynn.NewHandshakeState(flynn.Config{
			CipherSuite: flynn.NewCipherSuite(flynn.DH25519, flynn.CipherAESGCM, flynn.HashSHA256),
			Pattern:     flynn.HandshakeXX, Initiator: true, Prologue: []byte("porous noise 1"),
			Random: bytes.NewReader(bytes.Repeat([]byte{7}, 32)),
		})
		require.NoError(t, err)
		payload, _, _, err := client.WriteMessage([]byte{6, byte(index), 1}, nil)
		require.NoError(t, err)
		list, _, _, err := client.ReadMessage(nil, answer(t, server, payload)[5:])
		require.NoError(t, err)
		require.Equal(t, slices.Concat(keys[0][:], keys[1][:], keys[2][:]), list)
		require.Equal(t, key[:], client.PeerStatic())
	}
}
