/* Whitens a block's data with the sequence of 1 + x^14 + x^15. Any thread, after randomizer_init. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void randomizer_init(void);
/* It is its own inverse. At most a block's bytes; the two areas do not overlap. */
void randomizer_apply(const uint8_t *restrict in, uint8_t *restrict out, size_t bytes);
