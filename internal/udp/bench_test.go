package udp

import "testing"

// BenchmarkPingPong sends 64 bytes there and back, beside package net doing the same.
func BenchmarkPingPong(b *testing.B) {
	b.Run("udp", func(b *testing.B) {
		client, server := listen(b, "127.0.0.1:0"), listen(b, "127.0.0.1:0")
		serve(server, server.Write)
		ping := []Packet{{Data: make([]byte, 64), Remote: server.Addr()}}
		for b.Loop() {
			client.Write(ping)
			if err := read(client, ignore); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("net", func(b *testing.B) {
		client, server := listenUDP(b, "127.0.0.1:0"), listenUDP(b, "127.0.0.1:0")
		own(b, Wrap(client, Options{}))
		to := own(b, Wrap(server, Options{})).Addr()
		go func() {
			for buffer := make([]byte, 64); ; {
				_, from, err := server.ReadFromUDPAddrPort(buffer)
				if err != nil {
					return
				}
				_, _ = server.WriteToUDPAddrPort(buffer, from)
			}
		}()
		for ping := make([]byte, 64); b.Loop(); {
			_, _ = client.WriteToUDPAddrPort(ping, to)
			if _, _, err := client.ReadFromUDPAddrPort(ping); err != nil {
				b.Fatal(err)
			}
		}
	})
}

// BenchmarkBulk writes and reads 1,472-byte datagrams by turns, on one goroutine,
// so that none is dropped.
func BenchmarkBulk(b *testing.B) {
	const size, datagrams = 1472, 44
	for name, segments := range map[string]int{"segmented": datagrams, "single": 1} {
		b.Run(name, func(b *testing.B) {
			from, to := listen(b, "127.0.0.1:0"), listen(b, "127.0.0.1:0")
			batch := make([]Packet, datagrams/segments)
			for i := range batch {
				batch[i] = Packet{Data: make([]byte, segments*size), Segment: size, Remote: to.Addr()}
			}
			awaited := 0
			handle := func(packets []Packet) {
				for i := range packets {
					awaited -= packets[i].count()
				}
			}
			b.SetBytes(datagrams * size)
			for b.Loop() {
				from.Write(batch)
				for awaited = datagrams; awaited > 0; {
					if err := read(to, handle); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}

// BenchmarkEmptyPoll is what an idle step of a host pays.
func BenchmarkEmptyPoll(b *testing.B) {
	s := listen(b, "127.0.0.1:0")
	for b.Loop() {
		if more, err := s.Read(ignore); more || err != nil {
			b.Fatal(more, err)
		}
	}
}
