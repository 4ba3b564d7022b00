/* Calls every function of porous.h, against the server of checkAPI in native_test.go. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "porous.h"

static porous_error error;

#define REQUIRE(condition)                                                        \
    do {                                                                          \
        if (!(condition)) {                                                       \
            printf("line %d: %s (%s)\n", __LINE__, #condition, error.message);    \
            exit(EXIT_FAILURE);                                                   \
        }                                                                         \
    } while (0)

static porous_event next_event(porous_host host) {
    porous_event event;
    memset(&event, 0xff, sizeof event);
    size_t count = 0;
    time_t start = time(NULL);
    while (count == 0) {
        REQUIRE(time(NULL) - start < 60);
        REQUIRE(porous_step(host, &event, 1, sizeof event, &count, &error) == POROUS_OK);
    }
    REQUIRE(event.cause == POROUS_REFUSED || event.refusal_code == 0);
    return event;
}

static porous_host open_host(const char *stack, const char *token) {
    const char *sequencers[] = {NULL, "unordered"};
    porous_config config = {
        .address = "127.0.0.1:0", .stack = stack, .sequencers = sequencers, .channels = 2,
        .token = token, .token_length = strlen(token), .timeout_ms = 60000, .max_message = 200000,
    };
    porous_host host;
    REQUIRE(porous_open(&config, sizeof config - 1, &host, NULL) == POROUS_INVALID && host == 0);
    REQUIRE(porous_open(&config, sizeof config, &host, &error) == POROUS_OK);
    return host;
}

static void test_refusal(const char *address, const char *stack) {
    porous_host host = open_host(stack, "bob");
    porous_message message = {0};
    REQUIRE(porous_connect(host, address, &message.peer, &error) == POROUS_OK);
    REQUIRE(porous_send(host, &message, 1, sizeof message, NULL, &error) == POROUS_OK);
    porous_event event = next_event(host);
    REQUIRE(event.kind == POROUS_EVENT_DISCONNECTED && event.cause == POROUS_REFUSED && event.unflushed == 1);
    REQUIRE(strcmp(event.data, "unknown player") == 0 && event.refusal_code == 200);

    REQUIRE(porous_close(host, 0, &error) == POROUS_OK);
    REQUIRE(porous_close(host, 0, &error) == POROUS_BAD_HANDLE);
    REQUIRE(strstr(error.message, "is not an open host"));
    REQUIRE(porous_close(0, 0, NULL) == POROUS_BAD_HANDLE);
}

static void test_echo(const char *address, const char *stack) {
    porous_host host = open_host(stack, "ada");
    porous_peer peer;
    REQUIRE(porous_connect(host, address, &peer, &error) == POROUS_OK);
    porous_event event = next_event(host);
    REQUIRE(event.kind == POROUS_EVENT_CONNECTED && event.peer == peer);

    porous_address local, remote;
    unsigned port;
    REQUIRE(porous_host_address(host, &local, &error) == POROUS_OK);
    REQUIRE(sscanf(local.text, "127.0.0.1:%u", &port) == 1 && port != 0 && strcmp(local.text, address) != 0);
    REQUIRE(porous_peer_address(host, peer, &remote, &error) == POROUS_OK && strcmp(remote.text, address) == 0);

    static unsigned char large[200001];
    for (size_t i = 0; i < sizeof large; i++)
        large[i] = (unsigned char)(i % 251);
    porous_message messages[] = {
        {.peer = peer, .data = large, .length = sizeof large - 1},
        {.peer = peer, .data = "state", .length = 5, .channel = 1, .mode = POROUS_PASSIVE,
         .flags = POROUS_NOTIFY | POROUS_LATEST, .tag = 1ull << 40, .key = 7, .ttl_ms = 60000},
        {.peer = peer, .data = large, .length = sizeof large},
    };
    size_t queued;
    REQUIRE(porous_send(host, messages, (size_t)-1, sizeof *messages, &queued, &error) == POROUS_INVALID && queued == 0);
    REQUIRE(porous_send(host, messages, 3, sizeof *messages, &queued, &error) == POROUS_TOO_LARGE && queued == 2);

    int echoes = 0;
    for (int i = 0; i < 3; i++) {
        event = next_event(host);
        if (event.kind == POROUS_EVENT_ACKED) {
            REQUIRE(event.channel == 1 && event.tag == messages[1].tag);
            continue;
        }
        REQUIRE(event.kind == POROUS_EVENT_MESSAGE && event.channel < 2);
        const porous_message *sent = &messages[event.channel];
        REQUIRE(event.mode == sent->mode && event.length == sent->length);
        REQUIRE(memcmp(event.data, sent->data, sent->length) == 0);
        echoes++;
    }
    REQUIRE(echoes == 2);

    porous_stats stats;
    REQUIRE(porous_peer_stats(host, peer, &stats, sizeof stats, &error) == POROUS_OK);
    REQUIRE(stats.rtt_ms > 0 && stats.loss < 1 && stats.send_rate > 1 && stats.unsent == 0);

    REQUIRE(porous_disconnect(host, peer, "goodbye", &error) == POROUS_OK);
    event = next_event(host);
    REQUIRE(event.kind == POROUS_EVENT_DISCONNECTED && event.cause == POROUS_CLOSED && event.unflushed == 0);
    REQUIRE(porous_close(host, 0, &error) == POROUS_OK);
}

/* The message is acked only if porous_close goes on stepping the host. */
static void test_close_flushes(const char *address, const char *stack) {
    porous_host host = open_host(stack, "ada");
    porous_message message = {0};
    REQUIRE(porous_connect(host, address, &message.peer, &error) == POROUS_OK);
    REQUIRE(next_event(host).kind == POROUS_EVENT_CONNECTED);
    REQUIRE(porous_send(host, &message, 1, sizeof message, NULL, &error) == POROUS_OK);
    REQUIRE(porous_close(host, 60000, &error) == POROUS_OK);
}

int main(int argc, char **argv) {
    REQUIRE(argc == 3);
    test_refusal(argv[1], argv[2]);
    test_echo(argv[1], argv[2]);
    test_close_flushes(argv[1], argv[2]);
    puts("ok");
    return EXIT_SUCCESS;
}
