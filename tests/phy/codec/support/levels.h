/* Runs a test once on each CPU level's kernels. */
#pragma once

#include "tests/support/test.h"

#include "phy/codec/state.h"

#define ON_LEVEL(test, level, suffix)                                      \
    {                                                                      \
#test suffix, test, level_setup, level_teardown, &level_ids[level] \
    }
#define ON_EVERY_LEVEL(test)                                                          \
    ON_LEVEL(test, CPU_PORTABLE, " (portable)"), ON_LEVEL(test, CPU_AVX2, " (avx2)"), \
        ON_LEVEL(test, CPU_AVX512, " (avx512)")
/* For long runs, once other tests have shown that the levels agree. */
#define ON_BEST_LEVEL(test) ON_LEVEL(test, CPU_LEVELS, "")

extern enum cpu_level level_ids[CPU_LEVELS + 1];

int level_setup(void **state);
int level_teardown(void **state);
/* The test's codec. It skips the test, saying why, on a level that this CPU lacks. */
struct codec *level_codec(void **state);
