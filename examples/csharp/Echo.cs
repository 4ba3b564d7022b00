// Sends one message to the server in ../c/server, and prints its echo.
// docs/clients.md says how to build it.
//
//     mono Echo.exe 127.0.0.1:7777 public-... hello

using System;
using System.Text;
using System.Threading;
using Porous;

static class Echo
{
    const int MaxTicks = 2000;

    static int Main(string[] args)
    {
        if (args.Length != 3)
        {
            Console.Error.WriteLine("usage: Echo ADDRESS PUBLIC_KEY TEXT");
            return 1;
        }
        // Leave out the address to reach other machines too.
        var config = new Config { Address = "127.0.0.1:0", Stack = "realtime+noise:server=" + args[1] };
        try
        {
            using (var host = new Host(config))
            {
                Peer server = host.Connect(args[0]);
                var data = new ArraySegment<byte>(Encoding.UTF8.GetBytes(args[2]));
                host.Send(new[] { new Message { Peer = server, Mode = Mode.Reliable, Data = data } });
                return Play(host);
            }
        }
        catch (PorousException e)
        {
            Console.Error.WriteLine(e.Message);
            return 1;
        }
    }

    // The game loop. It returns once the connection has ended.
    static int Play(Host host)
    {
        int status = 1;
        for (int tick = 0; tick < MaxTicks; tick++)
        {
            foreach (Event e in host.Step())
            {
                if (e.Kind == EventKind.Message)
                {
                    Console.WriteLine("echo: " + Encoding.UTF8.GetString(e.Data));
                    host.Disconnect(e.Peer, "goodbye");
                    status = 0;
                }
                else if (e.Kind == EventKind.Disconnected)
                {
                    Console.WriteLine("disconnected: " + Encoding.UTF8.GetString(e.Data));
                    return status;
                }
            }
            Thread.Sleep(16);
        }
        Console.Error.WriteLine("the server did not answer in time");
        return 1;
    }
}
