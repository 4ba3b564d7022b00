package main

import (
	"log/slog"
	"testing"

	"github.com/porous-go/porous/pkg/codec/codectest"
	"github.com/porous-go/porous/pkg/congestion/congestiontest"
	"github.com/porous-go/porous/pkg/handshake/handshaketest"
	"github.com/porous-go/porous/pkg/sequencing/sequencingtest"
	"github.com/porous-go/porous/pkg/window/windowtest"
	"github.com/porous-go/porous/plugins/fourway"
)

func TestAlert(t *testing.T)       { congestiontest.Run(t, NewAlert(struct{}{})) }
func TestAlertShares(t *testing.T) { congestiontest.RunShared(t, NewAlert(struct{}{})) }
func TestMedia(t *testing.T)       { congestiontest.Run(t, NewMedia(struct{}{})) }
func TestShrunk(t *testing.T)      { codectest.Run(t, NewShrunk()) }
func TestXored(t *testing.T)       { windowtest.Run(t, NewXored(struct{}{})) }
func TestBatched(t *testing.T)     { sequencingtest.Run(t, NewBatched(struct{}{})) }

func TestAudited(t *testing.T) {
	handshaketest.Run(t, Audited(fourway.New(fourway.Config{}), slog.New(slog.DiscardHandler)))
}
