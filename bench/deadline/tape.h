/*
 * All that a lab's base station was given, so that another can be given the same: the UL's samples as a
 * 16-bit converter delivers them, and a journal of its steps. The samples lie in memory files. A child
 * process fills the tape; its parent then reads it, from any thread.
 */
#pragma once

#include "daemon/config/lab.h"
#include "daemon/station/station.h"
#include "radio/air/air.h"

enum { TAPE_MAX_ENTRY_FRAMES = 3000 };

struct tape_step {
    int64_t now_us;  /* the lab's time, at which flows were fed before it */
    uint64_t digest; /* of what it heard and sent */
};

/* Shared with the child. */
struct tape_journal {
    struct error failure; /* empty if none */
    unsigned entry_frames;
    unsigned attached;
    int64_t attach_us[MAX_STATIONS + 1]; /* by the lab's station; -1 if never */
    size_t step_count;
    struct tape_step steps[];
};

struct tape {
    struct geometry geometry;
    unsigned frames; /* to be measured, after the entries */
    unsigned first;  /* the first sample of a frame that is kept; the base station sends before it */
    int files[MAX_ANTENNAS];
    struct tape_journal *journal;
    size_t journal_bytes;
};

/* A filled tape's samples, mapped. All their bytes count in the process's resident size. */
struct tape_view {
    const struct tape *tape;
    int16_t *values[MAX_ANTENNAS];
    size_t bytes[MAX_ANTENNAS];
};

/* Close it after a failure too. */
bool tape_open(struct tape *tape, const struct cell_config *cell, unsigned frames, struct error *error);
void tape_close(struct tape *tape);
/* Runs the lab until its stations have entered, and then for the tape's frames. Call it with no threads. */
bool tape_record(struct tape *tape, const struct lab_config *lab, struct error *error);

/* Keeps the samples, and changes them to what tape_get will give. False if memory has run out. */
bool tape_put(const struct tape *tape, int64_t time, cf32 *const samples[MAX_ANTENNAS], size_t count);
/* Close it after a failure too. */
bool tape_view_open(struct tape_view *view, const struct tape *tape, struct error *error);
void tape_view_close(struct tape_view *view);
/* Silence where nothing was kept. */
void tape_get(const struct tape_view *view, int64_t time, cf32 *const samples[MAX_ANTENNAS], size_t count);
/* Samples as 16-bit I and Q. */
void tape_quantise(const cf32 *samples, size_t count, int16_t *values);
uint64_t tape_digest(const struct station_step *step);
