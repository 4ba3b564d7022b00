// Built for js/wasm, porous-web is the Go half of porous.js. The two come from one build, so
// the calls between them are private. porous.js checks the types of all arguments.
package main

import (
	"context"
	"errors"
	"fmt"
	"syscall/js"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/webrtc"
)

// object is what package js turns into a JavaScript object.
type object = map[string]any

func main() {
	js.Global().Get("porousStarted").Invoke(js.FuncOf(func(_ js.Value, args []js.Value) any {
		return promise(func() (js.Value, error) { return dial(args[0].String(), args[1]) })
	}))
	select {}
}

func dial(url string, settings js.Value) (js.Value, error) {
	stack, err := catalog().Parse(settings.Get("stack").String())
	if err != nil {
		return js.Value{}, err
	}
	options := []porous.Option{
		porous.Use(stack...),
		porous.Channels(settings.Get("channels").Int()),
		porous.Token(bytesOf(settings.Get("token"))),
	}
	if limit := settings.Get("maxMessage"); !limit.IsUndefined() {
		options = append(options, porous.MaxMessage(limit.Int()))
	}
	sequencers := settings.Get("sequencers")
	for channel := range sequencers.Length() {
		config, err := channelWith(sequencers.Index(channel).String())
		if err != nil {
			return js.Value{}, err
		}
		options = append(options, porous.Channel(channel, config))
	}
	peer, err := webrtc.Dial(context.Background(), url, options...)
	if err != nil {
		return js.Value{}, err
	}
	return export(peer), nil
}

// channelWith takes the text of a sequencer.
func channelWith(text string) (porous.ChannelConfig, error) {
	parsed, err := catalog().Parse(text)
	if err != nil {
		return porous.ChannelConfig{}, err
	}
	sequencer, ok := parsed[0].(sequencing.Factory)
	if !ok || len(parsed) > 1 {
		return porous.ChannelConfig{}, fmt.Errorf("%w: each of sequencers must name one sequencer", porous.ErrInvalid)
	}
	return porous.ChannelConfig{Sequencer: sequencer}, nil
}

// promise runs work in a goroutine, since a call from JavaScript must not wait.
func promise(work func() (js.Value, error)) js.Value {
	executor := js.FuncOf(func(_ js.Value, args []js.Value) any {
		resolve, reject := args[0], args[1]
		go func() {
			value, err := work()
			if err != nil {
				reject.Invoke(errorOf(err))
				return
			}
			resolve.Invoke(value)
		}()
		return nil
	})
	defer executor.Release()
	return js.Global().Get("Promise").New(executor)
}

// errorCodes has the more specific errors first, since one may be several of them.
var errorCodes = []struct {
	err  error
	code string
}{
	{porous.ErrInvalid, "invalid"},
	{porous.ErrTooLarge, "too-large"},
	{porous.ErrWouldBlock, "would-block"},
	{porous.ErrIncompatible, "incompatible"},
	{porous.ErrRefused, "refused"},
	{porous.ErrTimeout, "timeout"},
	{porous.ErrClosed, "closed"},
}

// errorOf returns the fields of a PorousError.
func errorOf(err error) object {
	fields := object{"message": err.Error(), "code": "failed", "reason": ""}
	for _, known := range errorCodes {
		if errors.Is(err, known.err) {
			fields["code"] = known.code
			break
		}
	}
	if closed, ok := errors.AsType[*porous.CloseError](err); ok {
		fields["reason"] = closed.Reason
	}
	if refused, ok := errors.AsType[*porous.RefusalError](err); ok {
		fields["reason"] = refused.Reason
		fields["refusalCode"] = refused.Code
	}
	return fields
}

func bytesOf(array js.Value) []byte {
	data := make([]byte, array.Length())
	js.CopyBytesToGo(data, array)
	return data
}

func arrayOf(data []byte) js.Value {
	array := js.Global().Get("Uint8Array").New(len(data))
	js.CopyBytesToJS(array, data)
	return array
}
