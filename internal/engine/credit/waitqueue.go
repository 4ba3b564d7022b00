package credit

import (
	"github.com/porous-go/porous/internal/engine/heap"
)

// Account is one channel's use of the credit.
type Account struct {
	// Channel and HighPriority are set by the account's owner, before its first use.
	Channel      uint16
	HighPriority bool

	// wantsExpendable says that its latest request was for a message that is not reliable.
	wantsExpendable bool
	// held is the cost of its messages that have started and are not released.
	held int64
	// backlog is the cost of those that wait to be read, if the peer has reported it.
	backlog int64
	// wanted is the cost of the message that was refused, or zero.
	wanted int64
	// heldBefore is the part of held that it had before the reservation with this number.
	heldBefore  int64
	reservation uint32

	inQueue, asleep heap.Handle
}

// need returns how much must be available for the account's message to start.
func (a *Account) need() int64 { return a.backlog + a.held + a.wanted }

// lowPriority is added to the ticket of a channel that goes behind all of high priority.
const lowPriority = 1 << 62

// waitQueue holds the accounts that wait for credit.
type waitQueue struct {
	// byTicket has those that may get a reservation: by priority, and then in the
	// order of their coming. first is its head, for which credit is reserved.
	byTicket heap.Heap[int64, *Account]
	tickets  int64
	first    *Account
	// reservation changes with first. overtaking is what the messages hold that
	// have started since then.
	reservation uint32
	overtaking  int64

	// asleep has all that have not been woken, by their need. awake is the one besides
	// first that has been, until it asks again.
	asleep heap.Heap[int64, *Account]
	awake  *Account

	// hasBacklogs says that the peer reports them. backlog is their sum, whether their accounts wait or not.
	hasBacklogs bool
	backlog     int64
}

// wait puts an account to sleep. With mayReserve the account also joins the queue for a
// reservation, or keeps its place there.
func (l *waitQueue) wait(a *Account, cost int64, mayReserve bool) {
	a.wanted = cost
	l.asleep.Set(&a.asleep, a, a.need())
	if !mayReserve {
		l.byTicket.Remove(&a.inQueue)
	} else if !a.inQueue.IsSet() {
		l.tickets++
		ticket := l.tickets
		if !a.HighPriority {
			ticket += lowPriority
		}
		l.byTicket.Set(&a.inQueue, a, ticket)
	}
	l.onAsked(a)
}

func (l *waitQueue) leave(a *Account) {
	a.wanted = 0
	l.asleep.Remove(&a.asleep)
	l.byTicket.Remove(&a.inQueue)
	l.onAsked(a)
}

func (l *waitQueue) onAsked(a *Account) {
	if l.awake == a {
		l.awake = nil
	}
	if first := l.byTicket.First(); first != l.first {
		l.first = first
		l.overtaking = 0
		l.reservation++
	}
}

func (l *waitQueue) isBehindFirst(a *Account) bool {
	return l.first != nil && l.first != a && (l.first.HighPriority || !a.HighPriority)
}

// smallestSleeper returns nil while another that was woken has yet to ask.
func (l *waitQueue) smallestSleeper() *Account {
	if l.awake != nil {
		return nil
	}
	return l.asleep.First()
}

// wake reports whether the account was asleep.
func (l *waitQueue) wake(a *Account) bool {
	if !a.asleep.IsSet() {
		return false
	}
	l.asleep.Remove(&a.asleep)
	if a != l.first {
		l.awake = a
	}
	return true
}

// onTake and onRelease must be called before the account's held changes.
func (l *waitQueue) onTake(a *Account, cost int64) {
	l.catchUp(a)
	l.overtaking += cost
}

func (l *waitQueue) onRelease(a *Account, cost int64) {
	// A channel releases its messages in order, so those from before go first.
	l.catchUp(a)
	if a.heldBefore > 0 {
		a.heldBefore -= cost
	} else {
		l.overtaking -= cost
	}
	if a.asleep.IsSet() {
		l.asleep.Set(&a.asleep, a, a.need()-cost)
	}
}

// catchUp updates an account lazily for the current reservation, so that a new reservation need not
// visit every account.
func (l *waitQueue) catchUp(a *Account) {
	if a.reservation != l.reservation {
		a.reservation = l.reservation
		a.heldBefore = a.held
	}
}
