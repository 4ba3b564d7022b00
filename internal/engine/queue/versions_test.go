package queue_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/wire"
)

const maxVersions = 256

// newVersioned returns a queue whose peer answers queries. Both have a receive buffer of this size.
func newVersioned(buffer int64) *fixture {
	f := newUnopened(plain)
	f.Open(queue.Params{Credit: credit.NewSender(buffer, buffer), Store: new(reassembly.Store), RTT: new(rtt.New())}, maxVersions)
	return f
}

// pushValue queues a passive value. Its key is also its notice's tag.
func (f *fixture) pushValue(key uint64, text string) {
	f.Push(&queue.Send{Mode: wire.Passive, At: f.now, Latest: true, Key: key, Notify: true, Tag: key}, []byte(text), bundleLimit)
}

// ackValues sends and acks every value that can leave, and returns them without their headers.
func (f *fixture) ackValues() (values []string) {
	for p := f.take(wire.MaxMessage); p != nil; p = f.take(wire.MaxMessage) {
		if c := chunkOf(p); !c.Signal {
			_, size, _ := format.ParseKeyHeader(c.Data)
			values = append(values, string(c.Data[size:]))
		}
		p.OnAcked()
	}
	return values
}

// answerQuery waits for a query, and gives a receipt for the versions from this one on.
func (f *fixture) answerQuery(t *testing.T, firstDelivered uint64) {
	var receipt format.Versions
	f.now = f.now.Add(time.Second)
	f.PollQueries(f.now, false, func(query format.Versions) { receipt = query })
	require.NotEmpty(t, receipt.Bitmap)
	for version := max(firstDelivered, receipt.First); version < receipt.End(); version++ {
		receipt.Add(version)
	}
	f.OnReceipt(f.now, receipt)
}

// loseOvertaken loses the next piece, after a later message has overtaken it.
func (f *fixture) loseOvertaken() {
	value := f.take(wire.MaxMessage)
	f.push(0, wire.Unreliable, "step", 0)
	f.take(wire.MaxMessage).OnAcked()
	value.OnLost(f.now)
}

func TestOldestVersionOvertakesAValueThatWaitsForItToEnd(t *testing.T) {
	f := newVersioned(receiveBuffer)
	for key := range uint64(maxVersions) {
		f.pushValue(key, strconv.FormatUint(key, 10))
	}
	require.Len(t, f.ackValues(), maxVersions)
	f.answerQuery(t, 3)
	f.pushValue(1, "newer") // it takes its key's place, ahead of key 0
	require.Equal(t, []string{"0"}, f.ackValues())
	f.answerQuery(t, 1)
	require.Equal(t, []string{"newer"}, f.ackValues())
}

func TestValuesThatAwaitAReceiptTakeNoMoreThanTheReceiveBuffer(t *testing.T) {
	const fit = 10
	f := newVersioned(fit * reassembly.Cost(1000+format.MaxKeyHeaderSize))
	for key := range uint64(3 * fit) {
		f.pushValue(key, sized(1000))
	}
	for range 3 {
		require.Len(t, f.ackValues(), fit)
		f.answerQuery(t, 1)
	}
	require.True(t, f.Flushed())
}

func TestValueThatIsQueuedAgainCannotBeCancelled(t *testing.T) {
	f := newVersioned(receiveBuffer)
	f.pushValue(7, "door open")
	f.loseOvertaken()
	require.False(t, f.Cancel(f.now, 0, 7, true), "the loss may be spurious, so the peer may have it")
	require.Equal(t, []string{"door open"}, f.ackValues())
	require.Equal(t, acked(7), f.notices())
}

func TestProgressFollowsAValueThatIsQueuedAgain(t *testing.T) {
	f := newVersioned(receiveBuffer)
	f.pushValue(7, "door open")
	for range 2 {
		done, size, ok := f.MessageProgress(0, 7)
		require.True(t, ok)
		require.Equal(t, [2]int{0, len("door open")}, [2]int{done, size})
		f.loseOvertaken()
	}
}

func TestValueThatKeepsFailingTurnsReliableOnlyIfItIsFragmented(t *testing.T) {
	for size, want := range map[int]wire.Mode{100: wire.Passive, 2000: wire.Reliable} {
		f := newVersioned(receiveBuffer)
		f.pushValue(7, sized(size))
		for range 3 {
			f.loseOvertaken()
		}
		require.Equal(t, want, chunkOf(f.take(100)).Mode, "%d bytes", size)
	}
}

func TestAbandonedValueIsNoReliableMessageEvenOnItsLastAttempt(t *testing.T) {
	f := newVersioned(receiveBuffer)
	f.pushValue(7, sized(2000))
	for range 3 {
		f.loseOvertaken()
	}
	require.Equal(t, wire.Reliable, chunkOf(f.take(100)).Mode)
	require.False(t, f.Abandon())
	require.Equal(t, []queue.Notice{{Tag: 7}}, f.notices())
}
