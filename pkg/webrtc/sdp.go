//go:build !js

package webrtc

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"
)

// hostPriority is that of the first host candidate (RFC 8445, section 5.1.2.1).
const hostPriority = 126<<24 | 65535<<8 | 255

var (
	ufragSyntax = regexp.MustCompile(`^[A-Za-z0-9+/]{4,256}$`) // RFC 8839, section 5.4
	// A mid is copied to the answer, so it must not be able to add to that.
	midSyntax = regexp.MustCompile(`^[\w.-]{1,32}$`)
)

// offer is all that the server takes from a browser's SDP. Its candidates are left out, so
// nothing can be sent to an address that it names.
type offer struct {
	mid, ufrag  string
	fingerprint [sha256.Size]byte
}

// parseOffer quotes nothing in its errors, as an offer holds a password.
func parseOffer(text []byte) (offer, error) {
	var description sdp.SessionDescription
	if description.Unmarshal(text) != nil {
		return offer{}, errors.New("the offer is not valid SDP")
	}
	sections := description.MediaDescriptions
	if len(sections) != 1 || !slices.Equal(sections[0].MediaName.Formats, []string{"webrtc-datachannel"}) {
		return offer{}, errors.New("the offer must have one media section, for data channels")
	}
	attributes := slices.Concat(sections[0].Attributes, description.Attributes)
	find := func(key, prefix string) string {
		for _, a := range attributes {
			if a.Key == key && strings.HasPrefix(strings.ToLower(a.Value), prefix) {
				return a.Value[len(prefix):]
			}
		}
		return ""
	}
	o := offer{mid: find("mid", ""), ufrag: find("ice-ufrag", "")}
	fingerprint, err := hex.DecodeString(strings.ReplaceAll(find("fingerprint", "sha-256 "), ":", ""))
	switch {
	case !midSyntax.MatchString(o.mid):
		return offer{}, errors.New("the offer has no valid mid")
	case !ufragSyntax.MatchString(o.ufrag):
		return offer{}, errors.New("the offer has no valid ice-ufrag")
	case err != nil || len(fingerprint) != sha256.Size:
		return offer{}, errors.New("the offer has no valid sha-256 fingerprint")
	case find("setup", "") == "passive":
		return offer{}, errors.New("the offer's setup must be actpass or active")
	}
	o.fingerprint = [sha256.Size]byte(fingerprint)
	return o, nil
}

// answer returns the SDP that accepts a session's offer (RFC 8841).
func answer(s *session, certificate []byte, candidates []netip.AddrPort) string {
	lines := []string{
		"v=0",
		"o=- 0 0 IN IP4 0.0.0.0",
		"s=-",
		"t=0 0",
		"a=group:BUNDLE " + s.offer.mid,
		"a=ice-lite",
		"m=application 9 UDP/DTLS/SCTP webrtc-datachannel",
		"c=IN IP4 0.0.0.0",
		"a=mid:" + s.offer.mid,
		"a=ice-ufrag:" + s.ufrag,
		"a=ice-pwd:" + s.password,
		"a=fingerprint:sha-256 " + fingerprintOf(certificate),
		"a=setup:passive",
		"a=sctp-port:5000",
		fmt.Sprintf("a=max-message-size:%d", maxFrame),
	}
	for i, c := range candidates {
		ip := c.Addr().Unmap().WithZone("")
		lines = append(lines, fmt.Sprintf("a=candidate:%d 1 udp %d %v %d typ host", i+1, hostPriority-i<<8, ip, c.Port()))
	}
	lines = append(lines, "a=end-of-candidates", "")
	return strings.Join(lines, "\r\n")
}

func fingerprintOf(certificate []byte) string {
	return strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(certificate)), " ", ":")
}
