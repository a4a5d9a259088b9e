/*
 * What the virtual USRP's antenna ports are joined to: a virtual air, or a cable from each transmit port to
 * its receive port. Times count device samples on the medium's clock. Samples are pairs of floats, so that
 * C++ can include this. One thread at a time. Failures return false, and medium_error says why.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A lane is carrier * MEDIUM_ANTENNAS + antenna. */
enum { MEDIUM_ANTENNAS = 2, MEDIUM_CARRIERS = 2, MEDIUM_LANES = 4, MEDIUM_MAX_COUNT = 16384 };

struct medium;

struct medium *medium_create(void);
/* Leaves the air, and frees the medium. */
void medium_destroy(struct medium *medium);
const char *medium_error(const struct medium *medium);

/* Without this it is a cable, which passes a signal at a third of its amplitude and adds the air's noise. */
bool medium_join_air(struct medium *medium, const char *endpoint, const char *name, double timeout_s);
/* Fails if the air has no carrier there, or too few antennas. */
bool medium_find_carrier(struct medium *medium, double frequency_hz, unsigned antennas, unsigned *carrier);
/* Starts receiving the lanes in a bit mask, and tells the time. */
bool medium_start(struct medium *medium, uint64_t clock_hz, unsigned decimation, unsigned lanes,
                  int64_t *time);

/* Feed a carrier every moment in order, to 100 us past each read. NULL is silence, and may be of any length.
 */
void medium_write(struct medium *medium, unsigned carrier, int64_t time,
                  const float *const samples[MEDIUM_ANTENNAS], size_t count);
/* Gives up to *count samples and their time; none if the air has not moved within wait_s. NULL skips a lane.
 */
bool medium_read(struct medium *medium, float *const lanes[MEDIUM_LANES], int64_t *time, size_t *count,
                 double wait_s);

#ifdef __cplusplus
}
#endif
