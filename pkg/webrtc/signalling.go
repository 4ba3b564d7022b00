//go:build !js

package webrtc

import (
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"
)

const (
	// maxOffer is some thirty times a browser's offer, which leaves room for candidates.
	maxOffer = 16 << 10
	// offerTimeout is how long an offer's body may take to arrive.
	offerTimeout = 5 * time.Second
)

// ServeHTTP answers the POST of an SDP offer, on any path. It refuses anything else with a
// 4xx status and a line that says why. Once the server is closed, the status is 503.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// A refusal too waits for the body. Not every ResponseWriter has deadlines.
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(offerTimeout))
	header := w.Header()
	header.Add("Vary", "Origin")
	// A request with no origin is not from a page, and could have named any.
	if origin := r.Header.Get("Origin"); origin != "" {
		if !s.allows(origin, r.Host) {
			http.Error(w, "pages of this origin may not connect", http.StatusForbidden)
			return
		}
		header.Set("Access-Control-Allow-Origin", origin)
	}
	switch r.Method {
	case http.MethodPost:
		s.serveOffer(w, r)
	case http.MethodOptions: // a CORS preflight
		header.Set("Access-Control-Allow-Headers", "Content-Type")
		w.WriteHeader(http.StatusNoContent)
	default:
		header.Set("Allow", "OPTIONS, POST")
		http.Error(w, "POST an SDP offer here", http.StatusMethodNotAllowed)
	}
}

func (s *Server) allows(origin, ownHost string) bool {
	own := ownHost != "" && strings.EqualFold(hostOf(origin), ownHost)
	return own || slices.ContainsFunc(s.config.Origins, func(allowed string) bool {
		return allowed == "*" || strings.EqualFold(allowed, origin)
	})
}

func (s *Server) serveOffer(w http.ResponseWriter, r *http.Request) {
	if !s.offers.allow(r.RemoteAddr) {
		w.Header().Set("Retry-After", "1")
		http.Error(w, "too many offers from this address", http.StatusTooManyRequests)
		return
	}
	o, status, err := readOffer(w, r)
	if err != nil {
		http.Error(w, err.Error(), status)
		return
	}
	session, err := s.start(o, sourceOf(r.RemoteAddr))
	switch {
	case errors.Is(err, errClosed):
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	case err != nil:
		http.Error(w, err.Error(), http.StatusTooManyRequests)
	default:
		w.Header().Set("Content-Type", sdpType)
		w.Header().Set("Cache-Control", "no-store")
		// If the browser has gone, its session times out.
		_, _ = io.WriteString(w, answer(session, s.certificate.Certificate[0], s.config.Public))
	}
}

// readOffer returns an HTTP status with its error.
func readOffer(w http.ResponseWriter, r *http.Request) (o offer, status int, err error) {
	contentType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if contentType != sdpType {
		return o, http.StatusUnsupportedMediaType, errors.New("an offer's Content-Type is " + sdpType)
	}
	text, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxOffer))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return o, http.StatusRequestEntityTooLarge, fmt.Errorf("an offer has at most %d bytes", maxOffer)
	}
	if err != nil {
		return o, http.StatusRequestTimeout, fmt.Errorf("the whole offer did not arrive within %v", offerTimeout)
	}
	o, err = parseOffer(text)
	return o, http.StatusBadRequest, err
}
