// Package stream is [net.Conn] and [net.Listener] over a reliable channel, so that
// io.Copy, crypto/tls, net/http and gRPC run on any stack.
//
// [Listen] and [Dialer] take the place of TCP's listener and dialer:
//
//	go server.Serve(stream.Listen(host))
//	client := http.Client{Transport: &http.Transport{DialContext: stream.Dialer{}.DialContext}}
//
// [OnChannel] makes a stream of one channel of a peer that also carries messages or other streams.
// A stream needs a background host, which is what porous.Listen and porous.Dial make by default.
//
// Write waits while about 16 KiB, and 10 ms of the send rate, are queued and unsent. So urgent
// bytes, such as a keystroke in SSH, wait behind little of a download.
//
// # Closing
//
// [Conn.Close] returns at once, and the stream is flushed in the background. If the stream owns its
// peer, the flush gives up when it has made no progress for the host's Timeout.
//
// No kernel finishes the flush after the process has gone. So before it exits, a program closes the
// peer or the host, either of which waits:
//
//	conn.Close()
//	err := conn.Peer().Close(ctx, "") // a server calls host.Close(ctx) for all its streams
//
// The error wraps [transport.ErrUnflushed] if some bytes are not known to have arrived. A host
// reports that only for the flushes that it waits for, and a peer also for one that has already
// failed.
//
// The older constructors [NewConn] and [NewListener] take over a whole peer or host. Their streams
// fill the send buffer, and wait in Close. They talk to those of Listen and Dialer.
//
// # On the wire
//
// Each direction is a series of segments. A segment is one reliable message on
// the stream's channel, which is 0 unless OnChannel chose another:
//
//	number   4 bytes, big-endian: 0 for the first, then one more, modulo 2³²
//	payload  0 to 16,384 bytes
//
// The stream is the payloads in the order of their numbers, which the receiver
// restores, since a sequencer need not keep it. The stream ends in one of two ways:
//
//   - at a segment with no payload, which [Conn.CloseWrite] sends;
//   - on channel 0, at a close of the connection with the reason "end of stream
//     after N segments", which [Conn.Close] gives, if all N have arrived. N is in
//     decimal, and is the number that the next segment would have had.
//
// Any other end of the connection cuts the stream short, and is an error.
//
// A stream of OnChannel leaves the connection open. Its Close sends the segment that
// ends the stream, and then a second one with no payload, which says that nothing more
// will be read, like QUIC's STOP_SENDING. A receiver may ignore the second.
//
// A segment costs its payload's length plus 256. The segments from the oldest that
// is not acked to the newest may together cost at most 8 MiB. So a receiver never
// has to hold more than that while it waits for a missing one. It aborts the
// connection of a peer that breaks these rules, or sends any other message on the
// channel. NewConn and NewListener allow no message on any other channel either.
package stream
