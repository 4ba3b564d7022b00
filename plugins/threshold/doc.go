// Package threshold is the sequencer of "Protocol X" (Ivan Beschastnikh, revision 1.5, section
// 5.3), which is partially reliable. A message is delivered whole or not at all, and in order.
//
// Each message is first sent once. If that first pass delivers at least the reliability
// coefficient's share of its bytes, the receiver nacks the rest until it has it, and later messages
// wait. Otherwise it drops the message. A repair, in this package, is the retransmission that
// answers a nack.
//
// Reliable messages have a coefficient of 0, Unreliable ones of 1, and Passive ones
// [Config.Coefficient]. So a Passive message that fits one frame is never repaired, unless its
// coefficient is 0. A Passive message is also dropped, whatever its share, if the receive buffer is
// full of unread messages.
//
// A notice says what the receiver did: Acked is delivered, and anything else is
// dropped, unless the connection ended first.
//
// # On the wire
//
// A fragment's dependency is how many IDs back the latest message with a coefficient
// of 0 is, or zero if the sender is past it. Signals follow. Sizes are in bytes, IDs
// are big-endian, and v is an unsigned varint.
//
//	report  1 from:3 run:v...
//	nack    2 judged:3 mark:v first:3 (step:v gap:v length:v)...
//	mark    3 next:3 dependency:v serial:v
//	gone    4 id:3...
//
// A report is the paper's CC_Ack, less what the transfer window tells the
// controller. Its runs count messages from an ID on: delivered, dropped, delivered,
// and so on. It may start with deliveries that were reported before.
//
// A nack is the Vec_Ack. The receiver has judged the first pass of all messages
// before one ID, and has seen marks up to one serial. Each entry is step IDs after
// the one before, or after first. It asks for length bytes, from gap bytes after the
// last entry for that message. A length of 0 says that too little of the message is
// there: the sender retransmits it if its coefficient is 0, and else says that it is gone.
//
// A mark says that all messages before next, and all repairs so far, have left. Its
// dependency is what message next would have, and serials count from 1. Gone lists
// messages that will not be repaired. Reports and gones are retransmitted until they arrive,
// and a signal of any other kind is ignored.
//
// # Departures from the paper
//
//   - Short messages and short last fragments are accepted. The paper's validation
//     rejects them, though its sender makes them.
//   - Reordered fragments are accepted, where the paper drops them. To give them time,
//     a first pass is judged only after the urgency threshold's count of newer
//     fragments, or a quarter of a round trip after the first of those.
//   - An idle sender sends marks on a timer. In the paper only a newer
//     message sets off a repair, so a lost tail, or a last message that is lost whole,
//     is never noticed.
//   - A message may have the negotiated maximum size, not just 16 bits of it. So a nack
//     lists ranges of bytes in place of a bit vector, which also survives a new MTU.
//   - "A new frame number" is one that is newer than the newest. The paper repeats
//     the condition for a known one.
//   - The paper leaves open how to tell that a nack is fresh. Here bytes are repaired
//     again only once the receiver has seen a message or a mark that left after their
//     last repair. Nacks are repeated at most twice a round trip, or for a mark.
//   - The coefficient belongs to the message, not the connection. The dependency and
//     gone exist for that, and for messages whose time to live ends.
package threshold
