package opening

import (
	"io"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/plugin"
)

// Offer is what a host brings to each of its handshakes.
type Offer struct {
	Handshake handshake.Factory
	Hello     format.Hello
	Rand      io.Reader
	WallClock func() time.Time
	// Admit, if set, may refuse a dialer whose hello fits ours.
	Admit func(addr netip.AddrPort, token, identity []byte) error
	// Authenticates makes the exchange with an admitted dialer wait for [Exchange.Resume].
	Authenticates bool

	// own is the dial with the host's token.
	own Dial
}

// Terms is what two hosts have agreed on, and what each has learned of the other.
type Terms struct {
	Channels, MaxMessage, LinkMTU int
	// Bandwidth is in bytes a second, or zero for no limit.
	Bandwidth          float64
	PeerReceiveBuffer  int64
	Secret, PeerSecret format.Secret
	// Token is what the peer presented, and Identity the key that it proved.
	Token, Identity []byte
	// Extensions is those that both hellos list.
	Extensions plugin.Extensions
}

// Prepare must be called once the fields are set. It fails if the hello is too long. A hello that is
// valid without extensions, and too long with them, goes without them.
func (o *Offer) Prepare() (err error) {
	shorter := o.Hello
	shorter.Extensions = format.Without(shorter.Extensions, format.Optional()...)
	if len(shorter.Encode()) > handshake.MaxHello && len(o.Hello.Token) <= format.BaseMaxToken {
		o.Hello.Extensions = ""
	}
	o.own, err = o.DialWith(o.Hello.Token)
	return err
}

// DialWith returns a dial with this token, unless that makes the hello too long.
func (o *Offer) DialWith(token []byte) (Dial, error) {
	if len(token) > format.MaxToken {
		return Dial{}, fault.Invalid("the length of Token must be from 0 to %d, not %d", format.MaxToken, len(token))
	}
	hello := o.Hello
	hello.Token = token
	encoded := hello.Encode()
	for _, name := range format.Optional() {
		if len(encoded) > handshake.MaxHello {
			hello.Extensions = format.Without(hello.Extensions, name)
			encoded = hello.Encode()
		}
	}
	if len(encoded) > handshake.MaxHello {
		return Dial{}, fault.Invalid("the token and the channels' sequencers take %d bytes to describe, and %d fit; "+
			"shorten the token, or put channels with the same sequencer next to each other", len(encoded), handshake.MaxHello)
	}
	return Dial{token: slices.Clone(token), hello: encoded, extensions: hello.Extensions}, nil
}

// CheckRole says why the handshake, as configured, cannot dial or cannot accept.
func (o *Offer) CheckRole(initiator bool) error {
	if check := o.Handshake.Check; check != nil {
		if err := check(initiator); err != nil {
			return fault.Invalid("%s: %v", o.Handshake.Name, err)
		}
	}
	return nil
}

// CheckOpen finds what would keep the hello in an open frame from being read at all.
func (o *Offer) CheckOpen(f *format.Open) *format.Refusal {
	var d differences
	if f.Version != format.Version {
		d.compare("the protocol version", strconv.Itoa(format.Version), strconv.Itoa(int(f.Version)))
	} else if name := o.Handshake.Name; name != string(f.Handshake) {
		d.compare("the handshake", name, format.Printable(f.Handshake))
	}
	return d.refusal()
}

// agree returns the terms that both hellos allow, or says what keeps them apart. offered is the
// extensions that our hello had room for.
func (o *Offer) agree(offered plugin.Extensions, peer *format.Hello) (*Terms, *format.Refusal) {
	ours := &o.Hello
	var d differences
	d.compare("the codec", ours.Codec, peer.Codec)
	d.compare("the handshake", ours.Handshake, peer.Handshake)
	d.compare("the window", ours.Window, peer.Window)
	channels := d.compareChannels(ours, peer)
	if r := d.refusal(); r != nil {
		return nil, r
	}
	return &Terms{
		Channels: channels, MaxMessage: min(ours.MaxMessage, peer.MaxMessage), LinkMTU: min(ours.LinkMTU, peer.LinkMTU),
		Bandwidth:         lowerBandwidth(ours.Bandwidth, peer.Bandwidth),
		PeerReceiveBuffer: peer.ReceiveBuffer, PeerSecret: peer.Secret, Token: peer.Token,
		Extensions: format.Intersection(offered, peer.Extensions),
	}, nil
}

// lowerBandwidth returns the stricter of two limits, of which zero is none.
func lowerBandwidth(a, b int64) float64 {
	limit := min(a, b)
	if limit == 0 {
		limit = max(a, b)
	}
	if limit == 0 {
		return 0
	}
	return float64(max(limit, format.MinBandwidth))
}

// differences collects what keeps two hosts apart.
type differences struct{ text, forPeer []string }

func (d *differences) compare(what, ours, theirs string) {
	if ours != theirs {
		d.text = append(d.text, what+" is "+ours+" here and "+theirs+" at the peer")
		d.forPeer = append(d.forPeer, what+" is "+theirs+" here and "+ours+" at the peer")
	}
}

// compareChannels returns how many channels both sides have.
func (d *differences) compareChannels(ours, peer *format.Hello) int {
	own, theirs := slices.Concat(ours.Sequencers, ours.OptionalSequencers), slices.Concat(peer.Sequencers, peer.OptionalSequencers)
	shared := min(len(own), len(theirs))
	if shared < max(len(ours.Sequencers), len(peer.Sequencers)) {
		d.compare("the number of channels", channelRange(len(ours.Sequencers), len(own)), channelRange(len(peer.Sequencers), len(theirs)))
	}
	for i := range shared {
		if own[i] != theirs[i] {
			d.compare("the sequencer of channel "+strconv.Itoa(i), own[i], theirs[i])
			break
		}
	}
	return shared
}

func channelRange(required, all int) string {
	if required == all {
		return strconv.Itoa(all)
	}
	return strconv.Itoa(required) + " to " + strconv.Itoa(all)
}

// refusal returns nil if nothing differs.
func (d *differences) refusal() *format.Refusal {
	if len(d.text) == 0 {
		return nil
	}
	return &format.Refusal{
		Code: format.RefusedIncompatible, Text: strings.Join(d.text, "; "), ForPeer: strings.Join(d.forPeer, "; "),
	}
}
