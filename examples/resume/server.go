package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/mono"
)

const shuttingDown = "the server is shutting down"

// server offers one file. It remembers nothing of a client between connections, so a restart loses nothing.
type server struct {
	host    *porous.Host
	content []byte
	offer   offer
	uploads []*upload // not a map, whose order would differ between simulations of one seed
	abortAt mono.Time // zero until the shutdown
}

type upload struct {
	peer      *porous.Peer
	requested bool
	unsent    []byte
}

func newServer(host *porous.Host, content []byte) *server {
	return &server{host: host, content: content, offer: offer{Size: uint64(len(content)), Hash: sha256.Sum256(content)}}
}

func (s *server) shutDown(now mono.Time) { s.abortAt = mono.Earliest(s.abortAt, now.Add(grace)) }

func (s *server) step(now mono.Time) (done bool, err error) {
	for event := range s.host.Step() {
		if err := s.handle(event); err != nil {
			event.Peer.Abort(err.Error())
		}
	}
	for _, u := range s.uploads {
		switch {
		case s.abortAt.Due(now):
			u.peer.Abort(shuttingDown)
		case s.abortAt != 0:
			_ = u.peer.BeginClose(shuttingDown) // it fails only for a long reason
		default:
			u.fillSendBuffer()
		}
	}
	return s.abortAt != 0 && len(s.uploads) == 0, nil
}

func (s *server) handle(event porous.Event) error {
	switch event.Kind {
	case porous.EventConnected:
		u := &upload{peer: event.Peer}
		porous.SetValue(event.Peer, u)
		s.uploads = append(s.uploads, u)
		return send(event.Peer, s.offer)
	case porous.EventMessage:
		return s.handleRequest(porous.Value[*upload](event.Peer), event.Message.Data)
	case porous.EventDisconnected:
		s.uploads = slices.DeleteFunc(s.uploads, func(u *upload) bool { return u.peer == event.Peer })
	}
	return nil
}

func (s *server) handleRequest(u *upload, data []byte) error {
	r, err := decode[request](data)
	switch {
	case err != nil:
		return err
	case u.requested:
		return errors.New("a connection takes one request")
	case r.Offset > s.offer.Size:
		return fmt.Errorf("offset %d is past the file's %d bytes", r.Offset, s.offer.Size)
	}
	u.requested = true
	u.unsent = s.content[r.Offset:]
	return nil
}

func (u *upload) fillSendBuffer() {
	for block := range slices.Chunk(u.unsent, blockSize) {
		if u.peer.Send(context.Background(), 0, porous.Reliable, block) != nil {
			return // the buffer is full until a later step, or the connection has ended
		}
		u.unsent = u.unsent[len(block):]
	}
}
