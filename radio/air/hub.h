/*
 * Shares one air among threads that run freely. Each takes a seat for the ports that it steps, and the air
 * moves on only as far as every seat has asked. The air must be fully built first, and outlive the hub.
 * Any thread may call, but one thread advances a seat.
 *
 * A simulator thread joins with all its ports, then repeats: air_seat_advance(seat, T), then air_read up to T
 * and air_write for each port. The `virtual` radio and the air's server take their own seats. For a
 * repeatable run, take every seat before any advances.
 */
#pragma once

#include "radio/air/air.h"

struct air_hub;
struct air_seat;

/* With `paced`, air time never runs ahead of the wall clock. NULL on failure. */
struct air_hub *air_hub_create(struct air *air, bool paced, struct error *error);
/* Every seat must have left. */
void air_hub_destroy(struct air_hub *hub);
struct air *air_hub_air(const struct air_hub *hub);

/* Claims ports by name. NULL if one is unknown or taken. */
struct air_seat *air_hub_join(struct air_hub *hub, const char *const *names, size_t count,
                              struct error *error);
/* Silences and frees the seat's ports; the air goes on without them. Takes NULL. */
void air_seat_leave(struct air_seat *seat);
/* The air time from which the seat reads: 0 unless it joined late. */
int64_t air_seat_start(const struct air_seat *seat);
/*
 * Promises that the seat's ports have written everything that starts before air_time + air_lead(), and waits
 * until they may be read up to air_time, which is at most max_step past the last one. False once interrupted.
 */
bool air_seat_advance(struct air_seat *seat, int64_t air_time);
/* Makes this and every later air_seat_advance return false. */
void air_seat_interrupt(struct air_seat *seat);

/* For a thread that serves many seats and so cannot wait on one. */

/* Makes the promise of air_seat_advance, and tells whether the ports may be read yet. */
bool air_seat_try_advance(struct air_seat *seat, int64_t air_time);
/* An eventfd that counts up whenever a seat makes a new promise or leaves. */
int air_hub_events(struct air_hub *hub);
/* Silences the seat's ports and keeps them, but lets the air go on without them. */
void air_seat_pause(struct air_seat *seat);
/* Takes part again, from a new air_seat_start. */
void air_seat_resume(struct air_seat *seat);
