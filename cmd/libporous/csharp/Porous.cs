// Porous for C#. Add this file to your project, and put libporous where the runtime
// looks for native libraries. The types follow porous.h, which documents every field.

using System;
using System.Collections.Generic;
using System.Runtime.InteropServices;
using System.Text;

namespace Porous
{
    public enum Code
    {
        Ok, Other, Invalid, BadHandle, TooLarge, WouldBlock, Closed, Timeout, Refused, Incompatible, HostFull, Unflushed,
    }

    public enum Mode : uint { Reliable, Unreliable, Passive }

    public enum EventKind : uint { Connected = 1, Message, Acked, Lost, Disconnected }

    /// <summary>The handle of one connection. It can be compared, and used as a key.</summary>
    public enum Peer : ulong { None }

    public sealed class PorousException : Exception
    {
        public Code Code { get; }

        /// <summary>How many messages Host.Send had queued before the one that failed.</summary>
        public int Queued { get; }

        internal PorousException(Code code, string message, int queued) : base(message)
        {
            Code = code;
            Queued = queued;
        }
    }

    /// <summary>A field that is null or zero has its default.</summary>
    public sealed class Config
    {
        public string Address;
        public string Stack;
        /// <summary>Null, or one entry for each channel.</summary>
        public string[] Sequencers;
        public byte[] Token;
        public uint Channels;
        public bool Accept;
        public uint TimeoutMs;
        public uint MaxMessage;
    }

    public struct Message
    {
        public Peer Peer;
        public uint Channel;
        public Mode Mode;
        public ArraySegment<byte> Data;
        /// <summary>A tag, to ask for an Acked or a Lost event.</summary>
        public ulong? Notify;
        /// <summary>A key, to replace the channel's older message with that key.</summary>
        public ulong? Latest;
        public uint TtlMs;
    }

    public struct Event
    {
        public EventKind Kind;
        public Peer Peer;
        public uint Channel;
        public Mode Mode;
        public ulong Tag;
        /// <summary>A copy that is yours to keep: a message, a token or a reason. It is never null.</summary>
        public byte[] Data;
        public Code Cause;
        public bool Unflushed;
        public uint RefusalCode;
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct Stats
    {
        public double RttMs;
        public double Loss;
        public double SendRate;
        public ulong Unsent;
    }

    /// <summary>
    /// A stepped host. Any thread may call it, and calls take turns. An error of the library
    /// is a PorousException. The socket stays open until Close or Dispose.
    /// </summary>
    public sealed class Host : IDisposable
    {
        const int MaxEventsPerStep = 1024;

        // The lock guards both buffers, and keeps event data valid while Step copies it.
        readonly object mutex = new object();
        readonly byte[] error = new byte[Native.ErrorSize];
        readonly Native.Event[] events = new Native.Event[MaxEventsPerStep];
        readonly ulong handle;

        public Host(Config config)
        {
            if (config == null)
                throw new ArgumentNullException(nameof(config));
            if (config.Sequencers != null && config.Sequencers.Length != Math.Max(config.Channels, 1))
                throw new ArgumentException("Sequencers must have one entry for each channel", nameof(config));
            using (var pins = new Pins())
            {
                var native = new Native.Config
                {
                    Address = pins.Add(Utf8(config.Address)),
                    Stack = pins.Add(Utf8(config.Stack)),
                    Token = pins.Add(config.Token),
                    TokenLength = (UIntPtr)(config.Token?.Length ?? 0),
                    Channels = config.Channels,
                    Accept = config.Accept ? 1u : 0u,
                    TimeoutMs = config.TimeoutMs,
                    MaxMessage = config.MaxMessage,
                };
                if (config.Sequencers != null)
                    native.Sequencers = pins.Add(Array.ConvertAll(config.Sequencers, text => pins.Add(Utf8(text))));
                Check(Native.porous_open(ref native, SizeOf<Native.Config>(), out handle, error));
            }
        }

        /// <summary>The local IP address and port, with the port that was picked for port 0.</summary>
        public string Address()
        {
            var address = new byte[Native.AddressSize];
            lock (mutex)
                Check(Native.porous_host_address(handle, address, error));
            return FromUtf8(address);
        }

        /// <summary>Starts to connect to an IP address and port. An event tells how it ends.</summary>
        public Peer Connect(string address)
        {
            lock (mutex)
            {
                Peer peer;
                Check(Native.porous_connect(handle, Utf8(address), out peer, error));
                return peer;
            }
        }

        /// <summary>Sends a copy of each message, in order, and throws at the first that fails.</summary>
        public void Send(IReadOnlyList<Message> messages)
        {
            if (messages == null)
                throw new ArgumentNullException(nameof(messages));
            using (var pins = new Pins())
            {
                var native = new Native.Message[messages.Count];
                for (int i = 0; i < native.Length; i++)
                    native[i] = ToNative(messages[i], pins);
                lock (mutex)
                {
                    UIntPtr queued;
                    Code code = Native.porous_send(handle, native, (UIntPtr)native.Length, SizeOf<Native.Message>(), out queued, error);
                    Check(code, (int)queued);
                }
            }
        }

        /// <summary>Does the host's work, and returns up to 1,024 events. The rest wait for the next step.</summary>
        public Event[] Step()
        {
            lock (mutex)
            {
                UIntPtr count;
                Check(Native.porous_step(handle, events, (UIntPtr)events.Length, SizeOf<Native.Event>(), out count, error));
                var result = new Event[(int)count];
                for (int i = 0; i < result.Length; i++)
                    result[i] = FromNative(events[i]);
                return result;
            }
        }

        public Stats PeerStats(Peer peer)
        {
            lock (mutex)
            {
                Stats stats;
                Check(Native.porous_peer_stats(handle, peer, out stats, SizeOf<Stats>(), error));
                return stats;
            }
        }

        /// <summary>A peer's IP address and port. They change if the peer moves.</summary>
        public string PeerAddress(Peer peer)
        {
            var address = new byte[Native.AddressSize];
            lock (mutex)
                Check(Native.porous_peer_address(handle, peer, address, error));
            return FromUtf8(address);
        }

        /// <summary>Starts to close a connection. A Disconnected event follows.</summary>
        public void Disconnect(Peer peer, string reason)
        {
            lock (mutex)
                Check(Native.porous_disconnect(handle, peer, Utf8(reason), error));
        }

        /// <summary>Waits for queued messages to be delivered, and closes the host even if it throws.</summary>
        public void Close(uint timeoutMs)
        {
            lock (mutex)
                Check(Native.porous_close(handle, timeoutMs, error));
        }

        /// <summary>Closes the host at once, if it is open, and drops what is queued.</summary>
        public void Dispose()
        {
            lock (mutex)
                Native.porous_close(handle, 0, null);
        }

        void Check(Code code, int queued = 0)
        {
            if (code == Code.Ok)
                return;
            throw new PorousException(code, FromUtf8(error), queued);
        }

        static Native.Message ToNative(Message message, Pins pins) => new Native.Message
        {
            Peer = message.Peer,
            Tag = message.Notify ?? 0,
            Key = message.Latest ?? 0,
            Data = message.Data.Count == 0 ? IntPtr.Zero : pins.Add(message.Data.Array) + message.Data.Offset,
            Length = (UIntPtr)message.Data.Count,
            Channel = message.Channel,
            Mode = message.Mode,
            Flags = (message.Notify.HasValue ? Native.Notify : 0) | (message.Latest.HasValue ? Native.Latest : 0),
            TtlMs = message.TtlMs,
        };

        static Event FromNative(Native.Event native)
        {
            var data = new byte[(int)native.Length];
            if (data.Length > 0)
                Marshal.Copy(native.Data, data, 0, data.Length);
            return new Event
            {
                Kind = native.Kind,
                Peer = native.Peer,
                Channel = native.Channel,
                Mode = native.Mode,
                Tag = native.Tag,
                Data = data,
                Cause = native.Cause,
                Unflushed = native.Unflushed != 0,
                RefusalCode = native.RefusalCode,
            };
        }

        static UIntPtr SizeOf<T>() => (UIntPtr)Marshal.SizeOf<T>();

        static string FromUtf8(byte[] text) => Encoding.UTF8.GetString(text, 0, Array.IndexOf(text, (byte)0));

        static byte[] Utf8(string text)
        {
            if (text == null)
                return null;
            // C would see only the start of it, and a stack could lose its encryption.
            if (text.IndexOf('\0') >= 0)
                throw new ArgumentException("a string for Porous cannot contain a NUL");
            return Encoding.UTF8.GetBytes(text + "\0");
        }
    }

    /// <summary>Keeps arrays in place while the library reads them.</summary>
    sealed class Pins : IDisposable
    {
        readonly List<GCHandle> handles = new List<GCHandle>();

        public IntPtr Add(Array array)
        {
            if (array == null)
                return IntPtr.Zero;
            GCHandle handle = GCHandle.Alloc(array, GCHandleType.Pinned);
            handles.Add(handle);
            return handle.AddrOfPinnedObject();
        }

        public void Dispose()
        {
            foreach (GCHandle handle in handles)
                handle.Free();
        }
    }

    static class Native
    {
        const string Library = "libporous";
        public const int ErrorSize = 512, AddressSize = 128;
        public const uint Notify = 1, Latest = 2;

        [StructLayout(LayoutKind.Sequential)]
        public struct Config
        {
            public IntPtr Address, Stack, Sequencers, Token;
            public UIntPtr TokenLength;
            public uint Channels, Accept, TimeoutMs, MaxMessage;
        }

        [StructLayout(LayoutKind.Sequential)]
        public struct Message
        {
            public Peer Peer;
            public ulong Tag, Key;
            public IntPtr Data;
            public UIntPtr Length;
            public uint Channel;
            public Mode Mode;
            public uint Flags, TtlMs;
        }

        [StructLayout(LayoutKind.Sequential)]
        public struct Event
        {
            public Peer Peer;
            public ulong Tag;
            public IntPtr Data;
            public UIntPtr Length;
            public EventKind Kind;
            public uint Channel;
            public Mode Mode;
            public Code Cause;
            public uint Unflushed, RefusalCode;
        }

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_open(ref Config config, UIntPtr size, out ulong host, [Out] byte[] error);

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_host_address(ulong host, [Out] byte[] address, [Out] byte[] error);

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_connect(ulong host, byte[] address, out Peer peer, [Out] byte[] error);

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_send(ulong host, Message[] messages, UIntPtr count, UIntPtr size, out UIntPtr queued, [Out] byte[] error);

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_step(ulong host, [Out] Event[] events, UIntPtr capacity, UIntPtr size, out UIntPtr count, [Out] byte[] error);

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_peer_stats(ulong host, Peer peer, out Stats stats, UIntPtr size, [Out] byte[] error);

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_peer_address(ulong host, Peer peer, [Out] byte[] address, [Out] byte[] error);

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_disconnect(ulong host, Peer peer, byte[] reason, [Out] byte[] error);

        [DllImport(Library, CallingConvention = CallingConvention.Cdecl)]
        public static extern Code porous_close(ulong host, uint timeoutMs, [Out] byte[] error);
    }
}
