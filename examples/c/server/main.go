// Server is an echo server with the stack realtime+noise, for the examples in C and C#.
// It prints the address and the public key that they need, and runs until Ctrl-C.
//
//	go run ./examples/c/server [ADDRESS]
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/realtime"
	"github.com/porous-go/porous/plugins/noise"
)

func main() {
	address := "127.0.0.1:7777"
	if len(os.Args) > 1 {
		address = os.Args[1]
	}
	key := noise.GenerateKey()
	host, err := porous.Listen(address, realtime.Stack(), porous.Use(noise.New(noise.Config{Key: key})))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(host.Addr(), key.Public())

	ctx := context.Background()
	for {
		peer, err := host.Accept(ctx)
		if err != nil {
			log.Fatal(err)
		}
		go echo(ctx, peer)
	}
}

func echo(ctx context.Context, peer *porous.Peer) {
	for {
		m, err := peer.Receive(ctx)
		if err == nil {
			err = peer.Send(ctx, m.Channel, m.Mode, m.Data)
		}
		if err != nil {
			fmt.Println(err)
			return
		}
	}
}
