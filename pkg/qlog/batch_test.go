package qlog

import (
	"math"
	"net/netip"
	"reflect"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/recording"
)

// fill gives every field a value of its own, of the longest kind.
func fill(v reflect.Value, next *int64) {
	*next++
	switch {
	case v.Type() == reflect.TypeFor[netip.AddrPort]():
		v.Set(reflect.ValueOf(netip.MustParseAddrPort("192.0.2.1:1")))
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), next)
		}
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case v.Kind() == reflect.String:
		v.SetString(strconv.FormatInt(*next, 10))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanFloat():
		v.SetFloat(-math.Pi)
	case v.CanInt():
		v.SetInt(-*next)
	default:
		v.SetUint(uint64(-*next))
	}
}

// A field that is added to the contract fails here until it is packed.
func TestABatchKeepsEveryFieldWithinItsMemory(t *testing.T) {
	var full recording.Event
	fill(reflect.ValueOf(&full).Elem(), new(int64))
	full.Kind = recording.ControllerAnswered

	b := newBatch()
	var added []recording.Event
	for event := full; b.add(&event); {
		added = append(added, event)
		event = full
		if len(added)%2 == 1 {
			event = recording.Event{Kind: recording.Opened, At: 7}
		}
	}
	var got []recording.Event
	for event := range b.all {
		got = append(got, *event)
	}
	require.Greater(t, len(got), 1000)
	require.Len(t, got, len(added))
	for i := range added { // one by one, since a diff of them all would take minutes
		require.Equal(t, added[i], got[i])
	}
	require.Equal(t, batchBytes, cap(b.packed))
}

func TestABatchHasBoundedRoomForTexts(t *testing.T) {
	b := newBatch()
	for i := range 2 * maxDetails {
		require.Equal(t, i < maxDetails, b.add(&recording.Event{Reason: strconv.Itoa(i)}))
	}
	require.False(t, b.add(&recording.Event{}), "the gap must stay at the batch's end")
}
