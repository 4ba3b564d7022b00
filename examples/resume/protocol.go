package main

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/porous-go/porous"
)

// On each connection the server sends an offer, the client answers with a request, and the server
// sends the rest of the file in blocks.
type (
	offer struct {
		Size uint64
		Hash [sha256.Size]byte
	}
	request struct{ Offset uint64 }
)

const (
	blockSize = 16 << 10
	timeout   = 5 * time.Second // of a silent connection
	grace     = 2 * time.Second // for a close to flush, before it is aborted
)

// hostOptions bounds what a peer can make a host hold, and what a close has to flush.
func hostOptions(more ...porous.Option) []porous.Option {
	return append(more, porous.Timeout(timeout), porous.MaxPeers(64),
		porous.MaxMessage(blockSize), porous.SendBuffer(256<<10), porous.ReceiveBuffer(1<<20))
}

func send[T offer | request](peer *porous.Peer, message T) error {
	data, err := binary.Append(nil, binary.BigEndian, message)
	if err != nil {
		return err
	}
	return peer.Send(context.Background(), 0, porous.Reliable, data)
}

func decode[T offer | request](data []byte) (message T, err error) {
	if size := binary.Size(message); len(data) != size {
		return message, fmt.Errorf("malformed message: %d bytes, not %d", len(data), size)
	}
	_, err = binary.Decode(data, binary.BigEndian, &message)
	return message, err
}
