/*
 * The messages between an air's server and its remote stations, as docs/virtual-air.md specifies them. No
 * state and no I/O; any thread. Message buffers belong to the caller, and are aligned as malloc's are.
 */
#pragma once

#include "radio/air/air.h"

enum {
    WIRE_VERSION = 1,
    WIRE_HEADER_BYTES = 24,
    WIRE_MAX_COUNT = 32768,
    WIRE_CHANNELS = MAX_CARRIERS * MAX_ANTENNAS,
    WIRE_MAX_BYTES = WIRE_HEADER_BYTES + WIRE_CHANNELS * WIRE_MAX_COUNT * sizeof(cf32),
    WIRE_MAX_TEXT = 400,
};

enum wire_type {
    WIRE_JOIN = 1, /* to the server: text, the station's name */
    WIRE_WELCOME,  /* to a station: air */
    WIRE_REFUSED,  /* to a station: text, the reason */
    WIRE_WRITE,    /* to the server: time, count, channels of one carrier, samples */
    WIRE_READ,     /* to the server: count, channels */
    WIRE_SAMPLES,  /* to a station: time, count, channels, samples */
    WIRE_PING,     /* either way */
    WIRE_STRANGER, /* to a station that the server does not know */
    WIRE_LEAVE,    /* either way */
    WIRE_TYPES,
};

/* The members that a type does not use are zero. */
struct wire_message {
    enum wire_type type;
    unsigned channels; /* bit carrier * MAX_ANTENNAS + antenna */
    size_t count;
    int64_t time;
    const cf32 *samples[WIRE_CHANNELS]; /* after parsing, they point into the message */
    char text[WIRE_MAX_TEXT + 1];
    struct air_config air; /* without `occupied` and `seed` */
};

/* Accepts only what wire_pack could have made. */
bool wire_parse(const void *bytes, size_t size, struct wire_message *message, struct error *error);
size_t wire_size(const struct wire_message *message);
/* Writes wire_size bytes, and returns that. It leaves the place of a NULL channel as it is. */
size_t wire_pack(const struct wire_message *message, void *bytes);
/* Where a channel's samples lie in the packed message. */
cf32 *wire_place(const struct wire_message *message, void *bytes, unsigned channel);
/* The channels that an air has. */
unsigned wire_channels(const struct air_config *air);
