package main

import (
	"context"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
)

// cuttableSocket drops all that it would send once it is cut.
type cuttableSocket struct {
	net.PacketConn
	cut atomic.Bool
}

func (s *cuttableSocket) WriteTo(data []byte, to net.Addr) (int, error) {
	if s.cut.Load() {
		return len(data), nil
	}
	return s.PacketConn.WriteTo(data, to)
}

// grpcPair is gRPC's health service and a client of it, joined by a stream on loopback.
type grpcPair struct {
	healthpb.HealthClient
	client  *grpc.ClientConn
	service *health.Server
	socket  *cuttableSocket
}

func newGRPCPair(t *testing.T) *grpcPair {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	p := &grpcPair{service: health.NewServer(), socket: &cuttableSocket{PacketConn: socket}}
	host, err := porous.ListenOn(p.socket)
	require.NoError(t, err)
	server := grpc.NewServer()
	healthpb.RegisterHealthServer(server, p.service)
	go server.Serve(stream.Listen(host)) //nolint:errcheck // it ends at Stop
	t.Cleanup(server.Stop)

	p.client, err = grpc.NewClient("passthrough:///"+host.Addr().String(),
		grpc.WithContextDialer(stream.Dialer{}.Dial), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	t.Cleanup(func() { _ = p.client.Close() }) // the test may have closed it
	p.HealthClient = healthpb.NewHealthClient(p.client)
	return p
}

func TestGRPCRunsOverAStream(t *testing.T) {
	p := newGRPCPair(t)
	name := strings.Repeat("x", 1<<20) // a request of many segments
	p.service.SetServingStatus(name, healthpb.HealthCheckResponse_SERVING)
	request := &healthpb.HealthCheckRequest{Service: name}
	reply, err := p.Check(t.Context(), request)
	require.NoError(t, err)
	require.Equal(t, healthpb.HealthCheckResponse_SERVING, reply.GetStatus())

	watch, err := p.Watch(t.Context(), request)
	require.NoError(t, err)
	for _, want := range []healthpb.HealthCheckResponse_ServingStatus{
		healthpb.HealthCheckResponse_SERVING, healthpb.HealthCheckResponse_NOT_SERVING,
	} {
		p.service.SetServingStatus(name, want)
		reply, err := watch.Recv()
		require.NoError(t, err)
		require.Equal(t, want, reply.GetStatus())
	}
}

// slack is what a slow machine may add. It is less than the 5 s for which gRPC waits for a
// connection to close, and than the host's Timeout.
const slack = 3 * time.Second

// requireDeadlineOnDeadPath cuts an open connection, and requires a call to return at its deadline.
func (p *grpcPair) requireDeadlineOnDeadPath(t *testing.T, requestSize int) {
	const deadline = 200 * time.Millisecond
	_, err := p.Check(t.Context(), &healthpb.HealthCheckRequest{})
	require.NoError(t, err)
	p.socket.cut.Store(true)

	ctx, cancel := context.WithTimeout(t.Context(), deadline)
	defer cancel()
	began := time.Now()
	_, err = p.Check(ctx, &healthpb.HealthCheckRequest{Service: strings.Repeat("x", requestSize)})
	require.Equal(t, codes.DeadlineExceeded, status.Code(err))
	require.Less(t, time.Since(began), deadline+slack)
}

func TestGRPCDeadlineHoldsOnADeadPath(t *testing.T) {
	newGRPCPair(t).requireDeadlineOnDeadPath(t, 1<<20)
}

func TestGRPCClosesAtOnceOnADeadPath(t *testing.T) {
	p := newGRPCPair(t)
	p.requireDeadlineOnDeadPath(t, 0)
	began := time.Now()
	require.NoError(t, p.client.Close())
	require.Less(t, time.Since(began), slack)
}
