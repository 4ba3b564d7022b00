package webrtc

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"syscall/js"
	"time"

	"github.com/porous-go/porous"
)

// signalTimeout covers the server's own limits on an offer and on a half-open session.
const signalTimeout = 15 * time.Second

var errConnectionFailed = errors.New("the browser gave up; UDP may be blocked, and Firefox cannot reach a loopback address")

// signal opens conn's data channel, and returns the server's address.
func signal(ctx context.Context, conn *channelConn, url string) (netip.AddrPort, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, signalTimeout, porous.ErrTimeout)
	defer cancel()
	// The server learns our address from our checks, so the offer waits for no candidates.
	_, err := await(ctx, conn.connection.Call("setLocalDescription"))
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("make an offer: %w", err)
	}
	answer, err := post(ctx, url, conn.connection.Get("localDescription").Get("sdp").String())
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("signalling: %w", err)
	}
	server, err := firstCandidate(answer)
	if err != nil {
		return netip.AddrPort{}, err
	}
	conn.server = server
	_, err = await(ctx, conn.connection.Call("setRemoteDescription", object{"type": "answer", "sdp": answer}))
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("apply the answer: %w", err)
	}
	select {
	case <-conn.opened:
		return server, nil
	case <-conn.ended:
		err = errConnectionFailed
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	return netip.AddrPort{}, fmt.Errorf("no data channel to UDP address %v: %w", server, err)
}

// post uses fetch, since package net/http would add megabytes to the download.
func post(ctx context.Context, url, offer string) (answer string, err error) {
	controller := js.Global().Get("AbortController").New()
	defer controller.Call("abort")
	response, err := await(ctx, js.Global().Call("fetch", url, object{
		"method":  "POST",
		"headers": object{"Content-Type": sdpType},
		"body":    offer,
		"signal":  controller.Get("signal"),
	}))
	if err != nil && ctx.Err() == nil {
		return "", fmt.Errorf("%w; is the server up, and does it allow this page's origin?", err)
	}
	if err != nil {
		return "", err
	}
	body, err := await(ctx, response.Call("text"))
	if err != nil {
		return "", err
	}
	if !response.Get("ok").Bool() {
		reason, _, _ := strings.Cut(body.String(), "\n")
		return "", fmt.Errorf("%w with status %d: %.200s", porous.ErrRefused, response.Get("status").Int(), reason)
	}
	return body.String(), nil
}

// firstCandidate returns the address that the peer goes by, whichever the browser picks.
func firstCandidate(answer string) (netip.AddrPort, error) {
	const addressField, portField = 4, 5 // RFC 8839, section 5.1
	for line := range strings.Lines(answer) {
		fields := strings.Fields(line)
		if !strings.HasPrefix(line, "a=candidate:") || len(fields) <= portField {
			continue
		}
		ip := fields[addressField]
		if strings.Contains(ip, ":") {
			ip = "[" + ip + "]"
		}
		return netip.ParseAddrPort(ip + ":" + fields[portField])
	}
	return netip.AddrPort{}, errors.New("the response is not an SDP answer with a candidate; check the URL")
}
