/*
 * porous.h: Porous for C, and for any language that can call C.
 *
 *     go build -buildmode=c-shared -o libporous.so ./cmd/libporous
 *
 * A host is a UDP socket with its connections, which are called peers. It is
 * stepped: it reads, sends and runs its timers only during your calls. In each
 * tick, call porous_step for the events, and then porous_send with the messages.
 *
 * Errors. Every function returns POROUS_OK or an error code. On an error it
 * also writes a message to *error, unless that is NULL. The library puts no key
 * or token in a message.
 *
 * Ownership. You own all that you pass in, and the library keeps no pointer to
 * it after the call. The library owns only the data of events. A pointer must
 * be NULL or valid, even if its length is zero. Strings are UTF-8 and end with
 * a NUL.
 *
 * Threads. Any thread may call any function, and calls on one host take turns.
 * Only porous_close waits for the network. The library contains Go's runtime,
 * so it cannot be unloaded, and cannot be used in the child of a fork.
 *
 * Compatibility. Structs grow only at their ends, so a function takes the
 * sizeof of its struct. Zero each struct before you fill it in: a zero field
 * has its default. An older library returns POROUS_INVALID if you set a field
 * that it does not know, and zeroes those that it cannot fill. A newer one may
 * have more error codes and event kinds, so allow for them.
 */
#ifndef POROUS_H
#define POROUS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Handles are never zero and never reused, so a stale one is always detected. */
typedef uint64_t porous_host;
typedef uint64_t porous_peer;

typedef int32_t porous_code;
enum {
    POROUS_OK = 0,
    POROUS_OTHER = 1,        /* anything else, such as a port that is in use */
    POROUS_INVALID = 2,      /* a wrong argument, field, size or stack */
    POROUS_BAD_HANDLE = 3,   /* a handle that is zero, stale or another host's */
    POROUS_TOO_LARGE = 4,    /* a message or a reason over its limit */
    POROUS_WOULD_BLOCK = 5,  /* the channel's send buffer is full; try after a step */
    POROUS_CLOSED = 6,       /* either side has closed the connection */
    POROUS_TIMEOUT = 7,      /* the peer does not answer */
    POROUS_REFUSED = 8,      /* either side turned down the attempt to connect */
    POROUS_INCOMPATIBLE = 9, /* refused because the stacks or the channels differ */
    POROUS_HOST_FULL = 10,   /* refused because a host has all the peers it allows */
    POROUS_UNFLUSHED = 11    /* a reliable message is not known to have arrived */
};

/* This struct never grows. A longer message is cut short. */
typedef struct porous_error {
    char message[512];
} porous_error;

/* An IP address and port in the form that porous_connect takes. This struct never grows. */
typedef struct porous_address {
    char text[128];
} porous_address;

typedef struct porous_config {
    /* The local IP address and port, such as "127.0.0.1:7777" or "[::]:7777".
     * Port 0 picks a free one. NULL is a free port on every address, and is
     * an error with `accept`. */
    const char *address;
    /* The plugins, such as "realtime+noise:server=public-...". They must match
     * the other side's. NULL is the default stack, which is not encrypted.
     * Some settings read files, so do not take this text from a stranger. */
    const char *stack;
    /* NULL, or one entry for each of `channels`: a sequencer such as
     * "unordered", or NULL for the stack's. They must match the other side's. */
    const char *const *sequencers;
    /* Up to 768 bytes that porous_connect presents, such as a login. They
     * travel in the clear unless the stack encrypts. */
    const void *token;
    size_t token_length;
    uint32_t channels;    /* up to 1,024, and the same on both sides. Default 1 */
    uint32_t accept;      /* nonzero lets others connect to this host */
    uint32_t timeout_ms;  /* how long a peer may be silent. Default 20,000 */
    uint32_t max_message; /* in bytes, up to 128 MiB. Default 4 MiB. The lower side's holds */
} porous_config;

/* Modes. */
enum {
    POROUS_RELIABLE = 0,   /* delivered exactly once */
    POROUS_UNRELIABLE = 1, /* sent once, and may be lost */
    POROUS_PASSIVE = 2     /* retransmitted, but later messages do not wait for it */
};

/* Flags of a message. */
enum {
    POROUS_NOTIFY = 1, /* ask for one POROUS_EVENT_ACKED or POROUS_EVENT_LOST with `tag` */
    POROUS_LATEST = 2  /* replace the channel's older message with `key`. Not if reliable */
};

typedef struct porous_message {
    porous_peer peer;
    uint64_t tag;
    uint64_t key;
    const void *data;
    size_t length;
    uint32_t channel;
    uint32_t mode;
    uint32_t flags;
    uint32_t ttl_ms; /* give it up if it has not left by then. Not if reliable. Default never */
} porous_message;

/* Kinds of event. Each has `peer`, and the fields that are named here. The others are zero. */
enum {
    /* A peer's first event, unless porous_connect made it and it fails.
     * `data` is the token that the peer presented, if any. */
    POROUS_EVENT_CONNECTED = 1,
    /* `channel`, `mode` and `data`. */
    POROUS_EVENT_MESSAGE = 2,
    /* `channel` and `tag` of a message that has arrived. */
    POROUS_EVENT_ACKED = 3,
    /* `channel` and `tag` of a message that is not known to have arrived. */
    POROUS_EVENT_LOST = 4,
    /* A peer's last event, with `cause`, `unflushed` and `refusal_code`. `data` is
     * the reason that was given for a close or a refusal, or else the error's message.
     * A NUL follows it. The peer's handle is stale from the next porous_step on. */
    POROUS_EVENT_DISCONNECTED = 5
};

typedef struct porous_event {
    porous_peer peer;
    uint64_t tag;
    /* The library's, and read-only. It is valid until the host's next
     * porous_step or porous_close, on any thread. It may be NULL if `length` is 0. */
    const void *data;
    size_t length;
    uint32_t kind;
    uint32_t channel;
    uint32_t mode;
    porous_code cause;
    uint32_t unflushed; /* 1 if a reliable message of ours is not known to have arrived */
    /* Why a dial was refused: 1 with POROUS_INCOMPATIBLE, 2 with POROUS_HOST_FULL,
     * 3 if the host is closing or its login was too slow, or
     * from 16 to 255 if the server's application chose a code. 0 is none. */
    uint32_t refusal_code;
} porous_event;

typedef struct porous_stats {
    double rtt_ms;    /* the smoothed round trip, without the waits for steps */
    double loss;      /* the share of our recent frames that were lost, from 0 to 1 */
    double send_rate; /* about how many bytes a second can be sent without delay */
    uint64_t unsent;  /* the bytes of messages that have yet to leave */
} porous_stats;

/* Opens a host, and writes its handle to *host, or zero on an error. */
porous_code porous_open(const porous_config *config, size_t config_size,
                        porous_host *host, porous_error *error);

/* Writes the host's local address to *address, with the port that was picked for port 0. */
porous_code porous_host_address(porous_host host, porous_address *address, porous_error *error);

/* Starts to connect to an IP address and port, such as "127.0.0.1:7777". It does
 * not look up names. It writes a handle to *peer, or zero on an error. The peer
 * takes messages at once, and an event tells how the attempt ends. */
porous_code porous_connect(porous_host host, const char *address,
                           porous_peer *peer, porous_error *error);

/* Queues a copy of each message, in order, and then sends what the congestion
 * controller allows. Messages of one call share frames, so pass a tick's together.
 *
 * It stops at the first message that fails, and returns that one's error. It
 * writes the number that it queued to *queued, unless that is NULL. */
porous_code porous_send(porous_host host, const porous_message *messages, size_t count,
                        size_t message_size, size_t *queued, porous_error *error);

/* Reads the socket, runs the timers and sends what is due. It then writes up to
 * `capacity` events, and their number to *count, or zero on an error. Events that
 * do not fit are kept for the next step.
 *
 * A host that is not stepped is silent, so its peers time out. */
porous_code porous_step(porous_host host, porous_event *events, size_t capacity,
                        size_t event_size, size_t *count, porous_error *error);

/* Writes a connection's statistics to *stats. */
porous_code porous_peer_stats(porous_host host, porous_peer peer, porous_stats *stats,
                              size_t stats_size, porous_error *error);

/* Writes a peer's address to *address. It changes if the peer moves. */
porous_code porous_peer_address(porous_host host, porous_peer peer, porous_address *address,
                                porous_error *error);

/* Starts to close a connection. Later steps deliver what is queued and then the
 * reason, which is NULL or up to 1,000 bytes. POROUS_EVENT_DISCONNECTED follows. */
porous_code porous_disconnect(porous_host host, porous_peer peer, const char *reason,
                              porous_error *error);

/* Closes every connection and the socket. It waits up to timeout_ms for queued
 * messages to be delivered, and returns POROUS_UNFLUSHED if a reliable one may
 * not have been. Whatever it returns, the handles of the host and its peers are stale. */
porous_code porous_close(porous_host host, uint32_t timeout_ms, porous_error *error);

#ifdef __cplusplus
}
#endif

#endif
