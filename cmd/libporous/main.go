// Libporous is Porous as a C library. porous.h documents its interface.
//
//	go build -buildmode=c-shared -o libporous.so ./cmd/libporous
//
// Only exports.go uses cgo. It passes each call on to api.go, which is plain Go so
// that Go's tests can reach it. csharp/Porous.cs is the binding for C#.
package main

// main is required of a C library, and never runs.
func main() {}
