package main

import (
	"structs"
	"unsafe"
)

// This file mirrors porous.h, which documents every name. The structs have no
// padding on 32 or 64 bits, so a later field cannot hide inside today's size.

type handle uint64

type code int32

const (
	codeOK code = iota
	codeOther
	codeInvalid
	codeBadHandle
	codeTooLarge
	codeWouldBlock
	codeClosed
	codeTimeout
	codeRefused
	codeIncompatible
	codeHostFull
	codeUnflushed
)

const (
	flagNotify = 1 << iota
	flagLatest
)

const (
	eventConnected = iota + 1
	eventMessage
	eventAcked
	eventLost
	eventDisconnected
)

type errorBuffer [512]byte

type addressBuffer [128]byte

type config struct {
	_           structs.HostLayout
	address     *byte
	stack       *byte
	sequencers  **byte
	token       unsafe.Pointer
	tokenLength uintptr
	channels    uint32
	accept      uint32
	timeoutMs   uint32
	maxMessage  uint32
}

type message struct {
	_       structs.HostLayout
	peer    handle
	tag     uint64
	key     uint64
	data    unsafe.Pointer
	length  uintptr
	channel uint32
	mode    uint32
	flags   uint32
	ttlMs   uint32
}

type event struct {
	_           structs.HostLayout
	peer        handle
	tag         uint64
	data        unsafe.Pointer
	length      uintptr
	kind        uint32
	channel     uint32
	mode        uint32
	cause       code
	unflushed   uint32
	refusalCode uint32
}

type stats struct {
	_        structs.HostLayout
	rttMs    float64
	loss     float64
	sendRate float64
	unsent   uint64
}
