package main

import (
	"fmt"
	"time"
	"unsafe"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins"
)

const everyAddress = ":0"

func (c config) listen() (*porous.Host, error) {
	options, err := c.options()
	if err != nil {
		return nil, err
	}
	if c.address == nil && c.accept != 0 {
		return nil, invalid("a host that accepts connections needs an address")
	}
	if c.address == nil {
		return porous.Listen(everyAddress, options...)
	}
	addr, err := parseAddress(c.address)
	if err != nil {
		return nil, err
	}
	return porous.Listen(addr.String(), options...)
}

func (c config) options() ([]porous.Option, error) {
	options, err := c.channelOptions()
	if err != nil {
		return nil, err
	}
	if c.tokenLength > format.MaxToken { // a host copies the token before it checks the length
		return nil, invalid("the token of %d bytes is too long: the limit is %d", c.tokenLength, format.MaxToken)
	}
	token, err := borrow("the token", c.token, c.tokenLength)
	if err != nil {
		return nil, err
	}
	options = append(options, porous.Stepped(), porous.Token(token))
	if c.stack != nil {
		stack, err := plugins.Catalog().Parse(goString(c.stack))
		if err != nil {
			return nil, err
		}
		options = append(options, porous.Use(stack...))
	}
	if c.accept == 0 {
		options = append(options, porous.DialOnly())
	}
	if c.timeoutMs != 0 {
		options = append(options, porous.Timeout(milliseconds(c.timeoutMs)))
	}
	if c.maxMessage != 0 {
		options = append(options, porous.MaxMessage(int(c.maxMessage)))
	}
	return options, nil
}

func (c config) channelOptions() ([]porous.Option, error) {
	if c.channels > wire.MaxChannels { // before it is trusted as the length of sequencers
		return nil, invalid("channels must be at most %d, not %d", wire.MaxChannels, c.channels)
	}
	channels := max(int(c.channels), 1)
	options := []porous.Option{porous.Channels(channels)}
	if c.sequencers == nil {
		return options, nil
	}
	for i, text := range unsafe.Slice(c.sequencers, channels) {
		if text == nil {
			continue
		}
		sequencer, err := parseSequencer(goString(text))
		if err != nil {
			return nil, fmt.Errorf("sequencers[%d]: %w", i, err)
		}
		options = append(options, porous.Channel(i, porous.ChannelConfig{Sequencer: sequencer}))
	}
	return options, nil
}

func parseSequencer(text string) (sequencing.Factory, error) {
	named, err := plugins.Catalog().Parse(text)
	if err != nil {
		return sequencing.Factory{}, err
	}
	for _, p := range named {
		sequencer, ok := p.(sequencing.Factory)
		if ok && len(named) == 1 {
			return sequencer, nil
		}
	}
	return sequencing.Factory{}, invalid("it must name one sequencer, and no other plugin")
}

func milliseconds(n uint32) time.Duration { return time.Duration(n) * time.Millisecond }
