package webrtc

import (
	"context"
	"errors"
	"fmt"
	"syscall/js"
	"time"

	"github.com/porous-go/porous"
)

// endPollInterval is how soon after its peer has ended that a data channel is closed.
const endPollInterval = 500 * time.Millisecond

// Dial connects from a browser to the Server whose signalling is at url, which may be
// relative to the page. The options are those of [porous.Dial], and ctx limits only the wait
// for the connection to open. The data channel closes when the connection ends, and the
// connection is aborted when the page is left.
//
// Dial waits for the browser's event loop, so a [js.Func] must call it in a new goroutine.
func Dial(ctx context.Context, url string, options ...porous.Option) (*porous.Peer, error) {
	conn, err := newChannelConn()
	if err != nil {
		return nil, err
	}
	// The host comes first, so that a wrong option costs the server nothing.
	host, err := porous.ListenOn(conn, append([]porous.Option{porous.DialOnly()}, options...)...)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	peer, err := connect(ctx, host, conn, url)
	if err != nil {
		_ = host.Close(ctx) // it has no peer to flush
		return nil, fmt.Errorf("dial over WebRTC: %w", err)
	}
	go closeWithPeer(peer, conn)
	return peer, nil
}

func connect(ctx context.Context, host *porous.Host, conn *channelConn, url string) (*porous.Peer, error) {
	server, err := signal(ctx, conn, url)
	if err != nil {
		return nil, err
	}
	return host.Dial(ctx, server.String())
}

// closeWithPeer closes the peer's host, and with it conn, once either the peer or conn has ended.
func closeWithPeer(peer *porous.Peer, conn *channelConn) {
	if window := js.Global().Get("window"); window.Truthy() { // Node.js has none
		stop := listen(window, "pagehide", func(js.Value) { peer.Abort("the page was left") })
		defer stop()
	}
	// It polls, since each call that waits for a peer's end would take something from the application.
	poll := time.NewTicker(endPollInterval)
	defer poll.Stop()
	for peer.Err() == nil {
		select {
		case <-poll.C:
		case <-conn.ended:
			<-poll.C // the frames that came before may hold the server's reason
			peer.Abort("the data channel has closed")
		}
	}
	_ = peer.Host().Close(context.Background()) // the peer has its own error
}
