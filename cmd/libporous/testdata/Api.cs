// Calls every method of Porous.cs, against the server of checkAPI in native_test.go.

using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.Linq;
using System.Runtime.CompilerServices;
using System.Text;
using System.Threading;
using Porous;

static class Api
{
    static string address, stack;

    static void Main(string[] args)
    {
        address = args[0];
        stack = args[1];
        // The collector moves arrays and signals threads, also while they are inside the library.
        new Thread(Collect) { IsBackground = true }.Start();
        TestRefusal();
        TestEcho();
        TestBadArguments();
        Console.WriteLine("ok");
    }

    static void Collect()
    {
        for (int i = 0; i < 10000; i++)
        {
            GC.Collect();
            Thread.Sleep(1);
        }
    }

    static void TestRefusal()
    {
        using (Host host = Open("bob"))
        {
            host.Send(new[] { new Message { Peer = host.Connect(address) } });
            Event e = Await(host, 1).Single();
            Require(e.Kind == EventKind.Disconnected && e.Cause == Code.Refused && e.Unflushed);
            Require(Encoding.UTF8.GetString(e.Data) == "unknown player" && e.RefusalCode == 200);
            host.Close(0);
            Require(Throws<PorousException>(() => host.Step()).Code == Code.BadHandle);
        }
    }

    static void TestEcho()
    {
        using (Host host = Open("ada"))
        {
            Peer peer = host.Connect(address);
            string local = host.Address();
            Require(local.StartsWith("127.0.0.1:") && local != "127.0.0.1:0" && local != address);
            Require(host.PeerAddress(peer) == address);
            byte[] large = Enumerable.Range(0, 200001).Select(i => (byte)(i % 251)).ToArray();
            var state = new Message { Peer = peer, Channel = 1, Mode = Mode.Passive, Latest = 0, TtlMs = 60000 };
            var messages = new[] { new Message { Peer = peer, Data = new ArraySegment<byte>(large, 1, 200000) }, state, state, state };
            messages[1].Notify = 0; // the next one replaces it
            messages[2].Notify = 1ul << 40;
            messages[2].Data = new ArraySegment<byte>(large, 3, 5);
            messages[3].Data = new ArraySegment<byte>(large);
            PorousException error = Throws<PorousException>(() => host.Send(messages));
            Require(error.Code == Code.TooLarge && error.Queued == 3 && error.Message.StartsWith("messages[3]"));

            List<Event> events = Await(host, 5);
            Require(events.All(e => e.Peer == peer) && events.Count(e => e.Kind == EventKind.Connected) == 1);
            Require(events.Single(e => e.Kind == EventKind.Lost).Tag == 0);
            Require(events.Single(e => e.Kind == EventKind.Acked).Tag == 1ul << 40);
            foreach (Message sent in new[] { messages[0], messages[2] })
            {
                Event echo = events.Single(e => e.Kind == EventKind.Message && e.Channel == sent.Channel);
                Require(echo.Mode == sent.Mode && echo.Data.SequenceEqual(sent.Data));
            }
            Stats stats = host.PeerStats(peer);
            Require(stats.RttMs > 0 && stats.Loss < 1 && stats.SendRate > 1 && stats.Unsent == 0);

            host.Disconnect(peer, "adiós");
            Event last = Await(host, 1).Single();
            Require(last.Cause == Code.Closed && !last.Unflushed && Encoding.UTF8.GetString(last.Data) == "adiós");
        }
    }

    static void TestBadArguments()
    {
        const string loopback = "127.0.0.1:0";
        Throws<ArgumentException>(() => new Host(new Config { Address = loopback, Stack = "realtime\0+noise" }));
        Throws<ArgumentException>(() => new Host(new Config { Address = loopback, Channels = 2, Sequencers = new string[1] }));
        Require(Throws<PorousException>(() => new Host(new Config { Address = loopback, TimeoutMs = 1 })).Message.Contains("Timeout"));
        Host host = Open("ada");
        var reliableWithTtl = new Message { Peer = host.Connect(address), TtlMs = 1 };
        Require(Throws<PorousException>(() => host.Send(new[] { reliableWithTtl })).Code == Code.Invalid);
        host.Dispose();
        Require(Throws<PorousException>(() => host.Close(0)).Code == Code.BadHandle);

        // Mono makes this exception from SIGSEGV, for which Go has installed a handler too.
        host = null;
        Throws<NullReferenceException>(() => host.Step());
    }

    static Host Open(string token) => new Host(new Config
    {
        Address = "127.0.0.1:0",
        Stack = stack,
        Sequencers = new[] { null, "unordered" },
        Token = Encoding.UTF8.GetBytes(token),
        Channels = 2,
        TimeoutMs = 60000,
        MaxMessage = 200000,
    });

    static List<Event> Await(Host host, int count)
    {
        var events = new List<Event>();
        Stopwatch watch = Stopwatch.StartNew();
        while (events.Count < count)
        {
            Require(watch.Elapsed.TotalSeconds < 60);
            events.AddRange(host.Step());
        }
        return events;
    }

    static T Throws<T>(Action action, [CallerLineNumber] int line = 0) where T : Exception
    {
        try
        {
            action();
        }
        catch (T e)
        {
            return e;
        }
        throw new Exception("line " + line + " did not throw");
    }

    static void Require(bool condition, [CallerLineNumber] int line = 0)
    {
        if (!condition)
            throw new Exception("line " + line + " failed");
    }
}
