package stream_test

import (
	"context"
	"fmt"
	"io"
	"log"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
)

func Example() {
	ctx := context.Background()
	host, err := porous.Listen("127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	listener := stream.Listen(host)
	go func() { // greet one client by its token
		conn, err := listener.Accept()
		if err != nil {
			log.Fatal(err)
		}
		name, _ := conn.(*stream.Conn).Peer().Credentials()
		fmt.Fprintf(conn, "hello, %s", name)
		_ = conn.Close() // the greeting is flushed in the background
	}()

	dialer := stream.Dialer{Options: []porous.Option{porous.Token([]byte("guest"))}}
	conn, err := dialer.Dial(ctx, listener.Addr().String())
	if err != nil {
		log.Fatal(err)
	}
	greeting, err := io.ReadAll(conn)
	fmt.Println(string(greeting), err, conn.Close())

	_ = listener.Close()
	_ = host.Close(ctx) // before the process exits, wait for what is being flushed
	// Output: hello, guest <nil> <nil>
}

func ExampleOnChannel() {
	const chat, file = 0, 1
	ctx := context.Background()
	host, err := porous.Listen("127.0.0.1:0", porous.Channels(2))
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = host.Close(ctx) }()
	go func() { // send a file, and then a message
		peer, err := porous.Dial(ctx, host.Addr().String(), porous.Channels(2))
		if err != nil {
			log.Fatal(err)
		}
		conn, err := stream.OnChannel(peer, file)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Fprint(conn, "the file's bytes")
		_ = conn.Close() // the peer stays open
		if err := peer.Send(ctx, chat, porous.Reliable, []byte("did you get it?")); err != nil {
			log.Fatal(err)
		}
	}()

	peer, err := host.Accept(ctx)
	if err != nil {
		log.Fatal(err)
	}
	conn, err := stream.OnChannel(peer, file)
	if err != nil {
		log.Fatal(err)
	}
	content, err := io.ReadAll(conn)
	fmt.Println(string(content), err, conn.Close())
	message, err := peer.Receive(ctx)
	fmt.Println(string(message.Data), err)
	// Output:
	// the file's bytes <nil> <nil>
	// did you get it? <nil>
}

func ExampleNewConn() {
	host, err := porous.Listen("127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	listener := stream.NewListener(host)
	go func() { // count the bytes of one connection
		conn, err := listener.Accept()
		if err != nil {
			log.Fatal(err)
		}
		_ = listener.Close() // conn goes on working
		if n, err := io.Copy(io.Discard, conn); err == nil {
			fmt.Fprintf(conn, "%d bytes", n)
		}
		_ = conn.Close()
	}()

	peer, err := porous.Dial(context.Background(), listener.Addr().String())
	if err != nil {
		log.Fatal(err)
	}
	conn := stream.NewConn(peer)
	fmt.Fprint(conn, "hello, stream")
	if err := conn.CloseWrite(); err != nil {
		log.Fatal(err)
	}
	reply, err := io.ReadAll(conn)
	fmt.Println(string(reply), err, conn.Close())
	// Output: 13 bytes <nil> <nil>
}
