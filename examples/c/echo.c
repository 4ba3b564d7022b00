/*
 * Sends one message to the server in ./server, and prints its echo.
 * docs/clients.md says how to build it.
 *
 *     echo 127.0.0.1:7777 public-... hello
 */
#define _POSIX_C_SOURCE 199309L /* for nanosleep */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "porous.h"

#ifdef _WIN32
#include <windows.h>
static void wait_for_tick(void) { Sleep(16); }
#else
#include <time.h>
static void wait_for_tick(void) { nanosleep(&(struct timespec){.tv_nsec = 16000000}, NULL); }
#endif

enum { MAX_EVENTS = 64, MAX_TICKS = 2000 };

static porous_error error;

static void check(porous_code code) {
    if (code != POROUS_OK) {
        fprintf(stderr, "%s\n", error.message);
        exit(EXIT_FAILURE);
    }
}

/* The game loop. It returns once the connection has ended. */
static int play(porous_host host) {
    int status = EXIT_FAILURE;
    for (int tick = 0; tick < MAX_TICKS; tick++) {
        porous_event events[MAX_EVENTS];
        size_t count;
        check(porous_step(host, events, MAX_EVENTS, sizeof *events, &count, &error));
        for (size_t i = 0; i < count; i++) {
            const porous_event *event = &events[i];
            if (event->kind == POROUS_EVENT_MESSAGE) {
                printf("echo: %.*s\n", (int)event->length, event->length ? (const char *)event->data : "");
                check(porous_disconnect(host, event->peer, "goodbye", &error));
                status = EXIT_SUCCESS;
            } else if (event->kind == POROUS_EVENT_DISCONNECTED) {
                printf("disconnected: %s\n", (const char *)event->data);
                return status;
            }
        }
        wait_for_tick();
    }
    fprintf(stderr, "the server did not answer in time\n");
    return EXIT_FAILURE;
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fprintf(stderr, "usage: echo ADDRESS PUBLIC_KEY TEXT\n");
        return EXIT_FAILURE;
    }
    char stack[256];
    snprintf(stack, sizeof stack, "realtime+noise:server=%s", argv[2]);

    /* Leave out the address to reach other machines too. */
    porous_config config = {.address = "127.0.0.1:0", .stack = stack};
    porous_host host;
    check(porous_open(&config, sizeof config, &host, &error));

    porous_peer server;
    check(porous_connect(host, argv[1], &server, &error));
    porous_message message = {.peer = server, .mode = POROUS_RELIABLE, .data = argv[3], .length = strlen(argv[3])};
    check(porous_send(host, &message, 1, sizeof message, NULL, &error));

    int status = play(host);
    check(porous_close(host, 1000, &error));
    return status;
}
