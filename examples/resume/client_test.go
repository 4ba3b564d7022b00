package main

import (
	"errors"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
)

var original = randomFile(1, fileSize)

// startHalfway returns in the middle of a download of original.
func startHalfway(t *testing.T) (s *simulation, server, client *process) {
	s = newSimulation(t, 1)
	server = s.serve(original)
	client = s.get()
	s.runToHalfway()
	return s, server, client
}

func (s *simulation) requireDownload(client *process, want []byte) {
	s.t.Helper()
	require.NoError(s.t, s.await(client, time.Minute))
	requireOnlyFile(s.t, s.name, want)
}

func TestFileOfAnySizeArrivesOnOneConnection(t *testing.T) {
	for _, size := range []int{0, 1, blockSize, fileSize} {
		s := newSimulation(t, 1)
		s.serve(original[:size])
		s.requireDownload(s.get(), original[:size])
		require.Equal(t, []int{0}, s.offsets())
	}
}

func TestDownloadResumesAfterAnOutageLongerThanTheTimeout(t *testing.T) {
	s, _, client := startHalfway(t)
	s.setOutage(true)
	s.Run(4 * timeout)
	require.Contains(t, s.log.String(), porous.ErrTimeout.Error())
	require.NoFileExists(t, s.name)
	stoppedAt := s.bytesOnDisk()

	s.setOutage(false)
	s.requireDownload(client, original)
	require.Equal(t, []int{0, stoppedAt}, s.offsets())
}

func TestResumingRepeatsOnlyWhatWasInFlight(t *testing.T) {
	delivered := func(outage time.Duration) (bytes int) {
		s := newSimulation(t, 1)
		s.down.Observe(func(p netsim.Passage) {
			if p.Fate == netsim.Carried {
				bytes += len(p.Data)
			}
		})
		s.serve(original)
		client := s.get()
		s.runToHalfway()
		s.setOutage(true)
		s.Run(outage)
		s.setOutage(false)
		s.requireDownload(client, original)
		return bytes
	}
	maxInFlight := queue + linkRate*int(2*oneWay.Milliseconds())/1000
	require.InDelta(t, delivered(0), delivered(4*timeout), float64(maxInFlight))
}

func TestRestartedServerResetsTheClientLongBeforeItsTimeout(t *testing.T) {
	s, server, client := startHalfway(t)
	server.crash()
	s.Run(100 * time.Millisecond)
	stoppedAt := s.bytesOnDisk()
	s.serve(original)

	s.Run(timeout / 2)
	require.Contains(t, s.log.String(), porous.ErrReset.Error())
	require.Equal(t, []int{0, stoppedAt}, s.offsets())
	s.requireDownload(client, original)
}

func TestDownloadStartsOverIfTheFileHasChanged(t *testing.T) {
	for _, size := range []int{fileSize, 10} {
		s, server, client := startHalfway(t)
		server.crash()
		changed := randomFile(2, size)
		s.serve(changed)
		s.requireDownload(client, changed)
		require.Equal(t, []int{0, 0}, s.offsets())
	}
}

func TestInterruptedClientSaysGoodbyeAndTheNextRunResumes(t *testing.T) {
	s, server, client := startHalfway(t)
	client.interrupted = true
	require.ErrorIs(t, s.await(client, grace/2), errInterrupted)
	require.Zero(t, server.host.Stats().Peers)
	stoppedAt := s.bytesOnDisk()

	s.requireDownload(s.get(), original)
	require.Equal(t, []int{0, stoppedAt}, s.offsets())
}

func TestInterruptedClientEndsWithinItsGraceInEveryState(t *testing.T) {
	// It is dialing, waiting for the offer, sending its request, downloading, or backing off.
	for outageAt := time.Duration(0); outageAt < 10*oneWay; outageAt += oneWay / 2 {
		for _, wait := range []time.Duration{oneWay, timeout + oneWay + minBackoff/4} {
			s := newSimulation(t, 1)
			s.serve(original)
			client := s.get()
			s.Run(outageAt)
			s.setOutage(true)
			s.Run(wait)
			client.interrupted = true
			require.ErrorIs(t, s.await(client, grace+3*tick), errInterrupted)
		}
	}
}

func TestDamagedDownloadIsRemovedAndTheNextRunStartsOver(t *testing.T) {
	for _, size := range []int{fileSize / 2, fileSize + 1} {
		s, _, client := startHalfway(t)
		client.interrupted = true
		require.ErrorIs(t, s.await(client, grace), errInterrupted)
		require.NoError(t, os.WriteFile(s.name+".part", make([]byte, size), 0o600))

		require.ErrorContains(t, s.await(s.get(), time.Minute), "SHA-256")
		require.NoFileExists(t, s.name)
		s.requireDownload(s.get(), original)
	}
}

func TestBackoffDoublesWithJitterUpToItsCapAndThenTheClientGivesUp(t *testing.T) {
	delaysOf := func(seed uint64) []time.Duration {
		s := newSimulation(t, seed)
		var dials []time.Duration
		start := s.Now()
		s.serve(original, porous.Admit(func(porous.Request) error {
			dials = append(dials, s.Now().Sub(start))
			return &porous.RefusalError{Code: 3, Reason: "not now"}
		}))
		require.ErrorContains(t, s.await(s.get(), 10*time.Minute), "giving up after 20 retries")
		require.Len(t, dials, 1+maxRetries)

		backoff := minBackoff
		for i, delay := range s.delays() {
			require.GreaterOrEqual(t, delay, backoff/2)
			require.LessOrEqual(t, delay, backoff)
			require.InDelta(t, delay+2*oneWay, dials[i+1]-dials[i], float64(4*tick), "the server sees the delay")
			backoff = min(2*backoff, maxBackoff)
		}
		require.Len(t, s.delays(), maxRetries)
		return s.delays()
	}
	require.Equal(t, delaysOf(1), delaysOf(1))
	require.NotEqual(t, delaysOf(1), delaysOf(2))
}

func TestBackoffStartsOverOnceDataArrives(t *testing.T) {
	s := newSimulation(t, 1)
	client := s.get()
	s.Run(time.Minute)
	server := s.serve(original)
	s.runToHalfway()
	require.Greater(t, slices.Max(s.delays()), 8*minBackoff)

	server.crash()
	s.serve(original)
	s.requireDownload(client, original)
	require.LessOrEqual(t, s.delays()[len(s.delays())-1], minBackoff)
}

func TestFinalRefusalEndsTheRetries(t *testing.T) {
	for reason, option := range map[string]porous.Option{
		"banned":   porous.Admit(func(porous.Request) error { return &porous.RefusalError{Code: 16, Reason: "banned"} }),
		"channels": porous.Channels(2),
	} {
		s := newSimulation(t, 1)
		s.serve(original, option)
		err := s.await(s.get(), time.Second)
		require.ErrorIs(t, err, porous.ErrRefused)
		require.ErrorContains(t, err, reason)
		require.Empty(t, s.delays())
	}
}

func TestFullServerIsTriedAgain(t *testing.T) {
	s := newSimulation(t, 1)
	s.serve(original, porous.MaxPeers(1))
	other := s.connect()
	client := s.get()
	s.Run(time.Second)
	require.Contains(t, s.log.String(), porous.ErrHostFull.Error())
	other.Abort("")
	other.Host().Flush()
	s.requireDownload(client, original)
}

func TestClientGivesUpOnAServerThatBreaksTheProtocol(t *testing.T) {
	for cause, greet := range map[string]func(*porous.Peer) error{
		"malformed message": func(p *porous.Peer) error { return send(p, request{}) },
		"more than the 1 bytes": func(p *porous.Peer) error {
			return errors.Join(send(p, offer{Size: 1}), p.Send(t.Context(), 0, porous.Reliable, []byte("ab")))
		},
	} {
		s := newSimulation(t, 1)
		server := s.listen(serverAddr)
		client := s.get()
		for range time.Second / tick {
			s.Run(tick)
			for event := range server.host.Step() {
				if event.Kind == porous.EventConnected {
					require.NoError(t, greet(event.Peer))
				}
			}
		}
		require.ErrorContains(t, s.await(client, 0), cause)
		require.NoFileExists(t, s.name)
	}
}
