package main

/*
// With the header here, the C compiler checks these functions against its prototypes.
#include "porous.h"

// cgo can only write const through a typedef.
typedef const char const_char;
typedef const porous_config const_config;
typedef const porous_message const_message;
*/
import "C"

import "unsafe"

// These compile only if each struct of abi.go has the size that it has in C.
var (
	_ [C.sizeof_porous_error]byte   = [unsafe.Sizeof(errorBuffer{})]byte{}
	_ [C.sizeof_porous_address]byte = [unsafe.Sizeof(addressBuffer{})]byte{}
	_ [C.sizeof_porous_config]byte  = [unsafe.Sizeof(config{})]byte{}
	_ [C.sizeof_porous_message]byte = [unsafe.Sizeof(message{})]byte{}
	_ [C.sizeof_porous_event]byte   = [unsafe.Sizeof(event{})]byte{}
	_ [C.sizeof_porous_stats]byte   = [unsafe.Sizeof(stats{})]byte{}
)

func run(out *C.porous_error, call func() error) C.porous_code {
	return C.porous_code(report((*errorBuffer)(unsafe.Pointer(out)), call))
}

//export porous_open
func porous_open(cfg *C.const_config, size C.size_t, host *C.porous_host, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return open(unsafe.Pointer(cfg), uintptr(size), (*handle)(host))
	})
}

//export porous_host_address
func porous_host_address(host C.porous_host, result *C.porous_address, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return hostAddress(handle(host), (*addressBuffer)(unsafe.Pointer(result)))
	})
}

//export porous_connect
func porous_connect(host C.porous_host, address *C.const_char, peer *C.porous_peer, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return connect(handle(host), (*byte)(unsafe.Pointer(address)), (*handle)(peer))
	})
}

//export porous_send
func porous_send(host C.porous_host, messages *C.const_message, count, size C.size_t, queued *C.size_t, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return send(handle(host), unsafe.Pointer(messages), uintptr(count), uintptr(size), (*uintptr)(unsafe.Pointer(queued)))
	})
}

//export porous_step
func porous_step(host C.porous_host, events *C.porous_event, capacity, size C.size_t, count *C.size_t, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return step(handle(host), unsafe.Pointer(events), uintptr(capacity), uintptr(size), (*uintptr)(unsafe.Pointer(count)))
	})
}

//export porous_peer_stats
func porous_peer_stats(host C.porous_host, peer C.porous_peer, result *C.porous_stats, size C.size_t, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return peerStats(handle(host), handle(peer), unsafe.Pointer(result), uintptr(size))
	})
}

//export porous_peer_address
func porous_peer_address(host C.porous_host, peer C.porous_peer, result *C.porous_address, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return peerAddress(handle(host), handle(peer), (*addressBuffer)(unsafe.Pointer(result)))
	})
}

//export porous_disconnect
func porous_disconnect(host C.porous_host, peer C.porous_peer, reason *C.const_char, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return disconnect(handle(host), handle(peer), (*byte)(unsafe.Pointer(reason)))
	})
}

//export porous_close
func porous_close(host C.porous_host, timeoutMs C.uint32_t, out *C.porous_error) C.porous_code {
	return run(out, func() error {
		return closeHost(handle(host), uint32(timeoutMs))
	})
}
