/* Reads a SigMF recording from start to end. One thread, which may block on the disk. */
#pragma once

#include "radio/sigmf/meta.h"

struct sigmf_reader;

/* Takes either file's name, or their stem. Fails if the two do not match. NULL on failure. */
struct sigmf_reader *sigmf_open(const char *path, struct error *error);
/* Takes NULL. */
void sigmf_close(struct sigmf_reader *reader);
const struct sigmf_info *sigmf_reader_info(const struct sigmf_reader *reader);
/* Of each channel, not counting gaps. */
int64_t sigmf_reader_samples(const struct sigmf_reader *reader);

/*
 * Reads up to *count samples with no gap among them, and sets their count and time. The count is 0 at the
 * end. A NULL channel is skipped.
 */
bool sigmf_read(struct sigmf_reader *reader, cf32 *const channels[MAX_ANTENNAS], size_t *count, int64_t *time,
                struct error *error);
