package main

import (
	"encoding/binary"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

// connect returns an open connection, on which the test plays the client.
func (s *simulation) connect() *porous.Peer {
	peer, err := s.listen(clientAddr).host.Connect(serverAddr)
	require.NoError(s.t, err)
	require.Len(s.t, s.receive(peer, time.Second), binary.Size(offer{}))
	return peer
}

// receive steps a peer's host for a while, and returns the bytes that came.
func (s *simulation) receive(peer *porous.Peer, d time.Duration) (data []byte) {
	for range d / tick {
		for event := range peer.Host().Step() {
			data = append(data, event.Message.Data...)
		}
		s.Run(tick)
	}
	return data
}

func TestServerFlushesOnShutdownAndItsSuccessorSendsOnlyTheRest(t *testing.T) {
	s, server, client := startHalfway(t)
	server.interrupted = true
	require.NoError(t, s.await(server, grace/2))
	require.Contains(t, s.log.String(), shuttingDown)
	blocksQueued := int(server.host.Totals().MessagesQueued) - 1 // all but the offer
	require.Equal(t, blocksQueued*blockSize, s.bytesOnDisk())

	s.serve(original)
	s.requireDownload(client, original)
	require.Equal(t, []int{0, blocksQueued * blockSize}, s.offsets())
}

func TestShutdownEndsWithinItsGraceOnADeadLink(t *testing.T) {
	s, server, _ := startHalfway(t)
	s.setOutage(true)
	server.interrupted = true
	require.NoError(t, s.await(server, grace+3*tick))
}

func TestClientOutlastsAShutdownAtAnyMomentOfItsDial(t *testing.T) {
	content := original[:4*blockSize]
	for at := time.Duration(0); at < 8*oneWay; at += tick {
		s := newSimulation(t, 1)
		server := s.serve(content)
		client := s.get()
		s.Run(at)
		server.interrupted = true
		require.NoError(t, s.await(server, grace))
		s.serve(content)
		s.requireDownload(client, content)
	}
}

func TestBadRequestEndsOnlyItsConnection(t *testing.T) {
	offset := func(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }
	for cause, messages := range map[string][][]byte{
		"0 bytes, not 8":                      {nil},
		"9 bytes, not 8":                      {make([]byte, 9)},
		"offset 2097154 is past":              {offset(fileSize + 1)},
		"offset 18446744073709551615 is past": {offset(math.MaxUint64)},
		"takes one request":                   {offset(fileSize), offset(0)},
	} {
		s := newSimulation(t, 1)
		s.serve(original)
		peer := s.connect()
		client := s.get()
		for _, data := range messages {
			require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, data))
		}
		require.Empty(t, s.receive(peer, time.Second))
		require.ErrorContains(t, peer.Err(), cause)
		s.requireDownload(client, original)
		require.Empty(t, s.delays())
	}
}
