/*
 * Whether soft bits speak for a decoded word, rather than for noise. A CRC alone passes noise once in 65536
 * tries. No state; any thread, after evidence_init.
 *
 * The evidence is log2 of how much likelier the soft bits are under the word's coded bits than under random
 * ones. Where signs are random, as scrambling makes them for noise and for other stations' signals, one word
 * reaches an evidence of e with a probability of at most 2^-e, whatever the soft bits' sizes. So any of the
 * 2^k words with a good CRC reaches k + t with at most 2^-t.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

void evidence_init(void);
/*
 * `coded` holds `count` packed bits, a multiple of 8. A misjudged SNR hides evidence, so the soft bits are
 * also tried at a few other scales, which loosens the bound by two bits.
 */
bool evidence_reaches(const uint8_t *coded, const int8_t *soft, size_t count, unsigned bits);
