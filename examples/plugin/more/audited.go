package main

import (
	"log/slog"

	"github.com/porous-go/porous/pkg/handshake"
)

// Audited wraps a handshake, and logs each one when it ends.
func Audited(inner handshake.Factory, logger *slog.Logger) handshake.Factory {
	return inner.Wrap("", func(p handshake.Params, next func(handshake.Params) handshake.Handshake) handshake.Handshake {
		return audited{next(p), logger.With("peer", p.Addr, "dialed", p.ServerName, "began", p.Time)}
	})
}

type audited struct {
	handshake.Handshake
	logger *slog.Logger
}

func (a audited) Handle(e handshake.Event) (handshake.Step, error) {
	if e.Kind == handshake.End {
		a.logger.Info("handshake ended", "validated", e.Validated)
	}
	return a.Handshake.Handle(e)
}
