package main

import (
	"context"
	"syscall/js"
	"time"

	"github.com/porous-go/porous"
)

var modes = map[string]porous.Mode{"reliable": porous.Reliable, "unreliable": porous.Unreliable, "passive": porous.Passive}

// export returns a peer's methods for the class Peer of porous.js, which calls release when
// an instance is collected.
func export(peer *porous.Peer) js.Value {
	var functions []js.Func
	method := func(call func(args []js.Value) js.Value) js.Func {
		function := js.FuncOf(func(_ js.Value, args []js.Value) any { return call(args) })
		functions = append(functions, function)
		return function
	}
	return js.ValueOf(object{
		"send": method(func(args []js.Value) js.Value {
			if err := send(peer, args[0].Int(), modes[args[1].String()], bytesOf(args[2]), args[3]); err != nil {
				return js.ValueOf(errorOf(err))
			}
			return js.Undefined()
		}),
		"receive": method(func([]js.Value) js.Value {
			return promise(func() (js.Value, error) { return receive(peer) })
		}),
		"close": method(func(args []js.Value) js.Value {
			return promise(func() (js.Value, error) { return js.Undefined(), peer.Close(context.Background(), args[0].String()) })
		}),
		"stats": method(func([]js.Value) js.Value { return stats(peer) }),
		"release": method(func([]js.Value) js.Value {
			_ = peer.BeginClose("") // it fails only for a long reason
			for _, function := range functions {
				function.Release()
			}
			return js.Undefined()
		}),
	})
}

func send(peer *porous.Peer, channel int, mode porous.Mode, data []byte, settings js.Value) error {
	options := []porous.SendOption{porous.NoWait()}
	if key := settings.Get("latest"); !key.IsUndefined() {
		options = append(options, porous.Latest(uint64(key.Float())))
	}
	if ttl := settings.Get("ttl"); !ttl.IsUndefined() {
		options = append(options, porous.TTL(time.Duration(ttl.Float()*float64(time.Millisecond))))
	}
	return peer.Send(context.Background(), channel, mode, data, options...)
}

func receive(peer *porous.Peer) (js.Value, error) {
	message, err := peer.Receive(context.Background())
	if err != nil {
		return js.Value{}, err
	}
	return js.ValueOf(object{"channel": message.Channel, "mode": message.Mode.String(), "data": arrayOf(message.Data)}), nil
}

func stats(peer *porous.Peer) js.Value {
	s := peer.Stats()
	return js.ValueOf(object{
		"rtt":          float64(s.RTT) / float64(time.Millisecond),
		"loss":         s.Loss,
		"incomingLoss": s.IncomingLoss,
		"sendRate":     s.SendRate,
		"unsent":       s.Unsent,
	})
}
