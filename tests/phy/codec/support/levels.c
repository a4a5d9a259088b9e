#include "tests/phy/codec/support/levels.h"

enum cpu_level level_ids[CPU_LEVELS + 1] = {CPU_PORTABLE, CPU_AVX2, CPU_AVX512, CPU_LEVELS};

int level_setup(void **state)
{
    const enum cpu_level asked = *(const enum cpu_level *)*state;
    const enum cpu_level level = asked == CPU_LEVELS ? cpu_level() : asked;
    *state = NULL;
    if (!cpu_supports(level)) {
        print_message("this CPU lacks %s, so those kernels are not tested\n", cpu_level_name(level));
        return 0;
    }
    *state = codec_create_with(kernels_for(level));
    return *state ? 0 : -1;
}

int level_teardown(void **state)
{
    codec_destroy(*state);
    return 0;
}

struct codec *level_codec(void **state)
{
    if (!*state)
        skip();
    return *state;
}
