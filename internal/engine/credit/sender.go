package credit

import "github.com/porous-go/porous/pkg/wire"

// Sender is the sending half of a connection's flow control. It keeps three rules:
//
//   - A message takes its whole cost before its first fragment leaves. So whatever
//     has started can finish, and partial messages cannot deadlock each other.
//   - A channel starts a message only if what it then holds is no more than what was
//     free. So it holds at most half of the credit and half a message, and if it
//     stalls, it cannot block the others. Its backlog at the peer counts as held.
//   - Credit is reserved for the first channel in the [waitQueue]. So small messages
//     cannot take each bit of it before it adds up for a large one.
type Sender struct {
	// granted is the peer's latest grant.
	granted int64
	// spent counts every reliable message ever started, and the others until
	// they are released.
	spent int64
	// held is the sum of the accounts', and of what is retained. It stays under maxHeld, whatever
	// the peer grants, since what is held is kept in memory for retransmission.
	held, maxHeld int64
	// capacity is sure to be free once nothing is held and the peer has read all.
	capacity int32
	// heldExpendable is the part of held that is not reliable.
	heldExpendable int32

	waitQueue *waitQueue // made when a channel first has to wait
}

// NewSender returns the half of a host with this receive buffer, facing a peer with that one.
func NewSender(ourBuffer, peerBuffer int64) Sender {
	return Sender{granted: peerBuffer, maxHeld: ourBuffer, capacity: int32(min(ourBuffer, peerBuffer-peerBuffer/grantSteps))}
}

// Retain counts a released message that is still kept in memory. A negative cost ends that.
func (s *Sender) Retain(cost int64) { s.held += cost }

// IsShortOfMemory reports whether so much is held that channels may soon have to wait.
func (s *Sender) IsShortOfMemory() bool { return s.held >= s.maxHeld/4 }

// Request reports whether a channel may start a message. If not, it should ask
// again when [Sender.PollWoken] names it, or one of its own messages is released.
func (s *Sender) Request(a *Account, mode wire.Mode, cost int64) bool {
	a.wantsExpendable = mode != wire.Reliable
	if a.backlog+a.held+cost <= s.availableTo(a, cost) {
		s.Withdraw(a)
		return true
	}
	s.wait(a, cost)
	return false
}

func (s *Sender) wait(a *Account, cost int64) {
	// A channel that waits for its own acks or its own reader gets no reservation: if it has
	// stalled, that would spread the stall. It gets one once it holds nothing.
	waitQueue := s.needWaitQueue()
	waitQueue.wait(a, cost, a.backlog == 0 && (a.held == 0 || s.awaitsOnlyReader(a.held+cost)))
}

func (s *Sender) needWaitQueue() *waitQueue {
	if s.waitQueue == nil {
		s.waitQueue = new(waitQueue)
	}
	return s.waitQueue
}

// ExpectBacklogs says that the peer reports each channel's backlog.
func (s *Sender) ExpectBacklogs() { s.needWaitQueue().hasBacklogs = true }

// SetBacklog takes how much credit a channel's unread messages use at the peer.
func (s *Sender) SetBacklog(a *Account, cost int64) {
	if cost == a.backlog {
		return
	}
	s.waitQueue.backlog += cost - a.backlog
	a.backlog = cost
	if a.wanted != 0 {
		s.wait(a, a.wanted)
	}
}

// Withdraw says that a channel no longer waits for credit.
func (s *Sender) Withdraw(a *Account) {
	if a.wanted != 0 {
		s.waitQueue.leave(a)
	}
}

// Take spends the credit that Request has just allowed.
func (s *Sender) Take(a *Account, mode wire.Mode, cost int64) {
	if s.waitQueue != nil {
		s.waitQueue.onTake(a, cost)
	}
	s.spent += cost
	s.held += cost
	a.held += cost
	if mode != wire.Reliable {
		s.heldExpendable += int32(cost)
	}
}

// Release ends the hold of a channel's oldest message.
func (s *Sender) Release(a *Account, mode wire.Mode, cost int64) {
	if s.waitQueue != nil {
		s.waitQueue.onRelease(a, cost)
	}
	a.held -= cost
	s.held -= cost
	if mode != wire.Reliable {
		s.spent -= cost
		s.heldExpendable -= int32(cost)
	}
}

// OnGrant takes the grant of the peer's newest ping, and reports whether it has risen.
func (s *Sender) OnGrant(grant int64) (risen bool) {
	risen, s.granted = grant > s.granted, grant
	return risen
}

// PollWoken returns an account whose request would now succeed, or nil. It is to be
// called after each of the other methods. Accounts are woken one at a time, each by
// the request of the one before, so the cost does not grow with those that wait.
func (s *Sender) PollWoken() *Account {
	if s.waitQueue == nil {
		return nil
	}
	a := s.waitQueue.first
	if a == nil || a.need() > s.free() {
		a = s.waitQueue.smallestSleeper()
	}
	if a == nil || a.need() > s.availableTo(a, a.wanted) || !s.waitQueue.wake(a) {
		return nil
	}
	return a
}

func (s *Sender) free() int64 { return min(s.granted-s.spent-s.surcharge(), s.maxHeld-s.held) }

// surcharge is the credit that the expendable messages under way will take beyond their cost, if
// they are not read. Without it they could use up the room that a backlog must leave for other channels.
func (s *Sender) surcharge() int64 { return s.surchargeOn(int64(s.heldExpendable)) }

func (s *Sender) surchargeOn(expendableCost int64) int64 {
	if s.waitQueue == nil || !s.waitQueue.hasBacklogs {
		return 0
	}
	return (expendableWeight - 1) * expendableCost
}

// awaitsOnlyReader reports whether this much will be free without any further ack, and without
// waiting for a slow reader of one channel.
func (s *Sender) awaitsOnlyReader(need int64) bool {
	return need <= int64(s.capacity)-s.held-s.waitQueue.backlog-s.surcharge()
}

// availableTo returns the free credit for a message of this cost, less what is reserved for another channel.
func (s *Sender) availableTo(a *Account, cost int64) int64 {
	free := s.free()
	if s.waitQueue == nil || !s.waitQueue.isBehindFirst(a) {
		return free
	}
	reserved := s.waitQueue.first.need()
	mustYield := a.backlog > 0 || s.awaitsOnlyReader(reserved) // a backlog must drain if it is in the way
	if a.wantsExpendable {
		reserved += s.surchargeOn(cost) // which would otherwise come out of the reservation
	}
	if mustYield {
		return free - reserved
	}
	// The first also waits for the acks of older messages, which may be stalled. Others
	// may overtake it meanwhile, so long as all that they hold leaves it enough of the
	// capacity. So it can start once those older messages are acked.
	return max(free-reserved, min(free, int64(s.capacity)-reserved-s.waitQueue.overtaking-s.surcharge()))
}
