package main

import (
	"bytes"
	"compress/lzw"
	"io"

	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/varint"
)

const stored, compressed = 0, 1

// NewShrunk returns a codec that compresses. Such a codec must keep within its overheads when the
// data does not shrink, and must bound what a frame expands to.
//
// This one is slow, as it makes a compressor for each frame. The compress plugin is a real one.
func NewShrunk() codec.Factory {
	wrapped := varint.New(varint.Config{}).Wrap("shrunk", func(p codec.Params, next func(codec.Params) codec.Codec) codec.Codec {
		return shrunk{next(p)}
	})
	return plugin.Derive(wrapped, "", func(f codec.Factory) codec.Factory {
		f.Compresses = true
		return f
	})
}

type shrunk struct{ codec.Codec }

func (c shrunk) FrameOverhead(f *wire.Frame) int { return c.Codec.FrameOverhead(f) + 1 }

func (c shrunk) Encode(dst []byte, f *wire.Frame) []byte {
	plain := c.Codec.Encode(nil, f)
	var packed bytes.Buffer
	w := lzw.NewWriter(&packed, lzw.LSB, 8)
	_, _ = w.Write(plain) // a Buffer does not fail
	_ = w.Close()
	if packed.Len() < len(plain) {
		return append(append(dst, compressed), packed.Bytes()...)
	}
	return append(append(dst, stored), plain...)
}

func (c shrunk) Decode(src []byte, f *wire.Frame) error {
	if len(src) == 0 {
		return wire.ErrMalformed
	}
	if src[0] == stored {
		return c.Codec.Decode(src[1:], f)
	}
	plain, err := io.ReadAll(io.LimitReader(lzw.NewReader(bytes.NewReader(src[1:]), lzw.LSB, 8), wire.MaxFrame+1))
	if err != nil || len(plain) > wire.MaxFrame {
		return wire.ErrMalformed
	}
	return c.Codec.Decode(plain, f)
}
