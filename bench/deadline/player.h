/*
 * A radio for the engine that plays a tape by the wall clock. It converts samples from and to 16 bits as a
 * USRP's driver does, but never loses any, however late they are taken. The caller owns it; the engine's
 * receive and transmit threads use it; read its notes once they have stopped.
 */
#pragma once

#include "bench/deadline/tape.h"
#include "bench/deadline/trace.h"
#include "daemon/engine/engine.h"

enum { PLAYER_PIECE_SAMPLES = 2048 };

struct player {
    const struct tape_view *view;
    struct trace *trace; /* it fills in handed_ns and the wake-ups, and ends after the last step */
    atomic_bool interrupted;
    /* The receive thread's. */
    int64_t time;
    int64_t epoch_ns; /* the host's clock at device time 0 */
    /* The transmit thread's. */
    size_t closed; /* steps whose subframes it has had, or will not get */
    int64_t sent_ns;
    int16_t wire[2 * PLAYER_PIECE_SAMPLES];
};

/* The view must be open before the engine starts. */
struct engine_radio player_open(struct player *player, const struct tape_view *view, struct trace *trace);
