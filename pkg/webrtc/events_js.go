package webrtc

import (
	"context"
	"errors"
	"syscall/js"
)

// object is what package js turns into a JavaScript object.
type object = map[string]any

// listen calls handle, which must not block, with each such event of target.
func listen(target js.Value, event string, handle func(event js.Value)) (stop func()) {
	listener := js.FuncOf(func(_ js.Value, args []js.Value) any {
		handle(args[0])
		return nil
	})
	target.Call("addEventListener", event, listener)
	return func() {
		target.Call("removeEventListener", event, listener)
		listener.Release()
	}
}

// await waits for a promise to settle, or for ctx to end.
func await(ctx context.Context, promise js.Value) (js.Value, error) {
	settled := make(chan js.Value, 1)
	var callback js.Func
	callback = js.FuncOf(func(_ js.Value, args []js.Value) any {
		settled <- args[0].Index(0)
		callback.Release()
		return nil
	})
	js.Global().Get("Promise").Call("allSettled", []any{promise}).Call("then", callback)
	select {
	case result := <-settled:
		if result.Get("status").String() == "rejected" {
			return js.Value{}, errors.New(js.Global().Call("String", result.Get("reason")).String())
		}
		return result.Get("value"), nil
	case <-ctx.Done():
		return js.Value{}, context.Cause(ctx)
	}
}
