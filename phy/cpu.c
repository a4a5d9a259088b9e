#include "phy/cpu.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

static const char *const names[CPU_LEVELS] = {"portable", "avx2", "avx512"};

static atomic_int chosen = CPU_LEVELS; /* until the first choice */

const char *cpu_level_name(enum cpu_level level)
{
    return names[level];
}

bool cpu_supports(enum cpu_level level)
{
#if CPU_X86
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                      __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
                      __builtin_cpu_supports("pclmul");
    if (level == CPU_AVX2)
        return avx2;
    if (level == CPU_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq");
#endif
    return level == CPU_PORTABLE;
}

static enum cpu_level best_level(void)
{
    enum cpu_level level = CPU_AVX512;
    while (!cpu_supports(level))
        level--;
    return level;
}

static bool choose(const char *source, const char *name, struct error *error)
{
    if (strcmp(name, "auto") == 0) {
        chosen = best_level();
        return true;
    }
    for (enum cpu_level level = CPU_PORTABLE; level < CPU_LEVELS; level++) {
        if (strcmp(name, names[level]) != 0)
            continue;
        if (!cpu_supports(level))
            return error_set(error, "%s: this CPU cannot run \"%s\"; use %s or auto", source, name,
                             names[best_level()]);
        chosen = level;
        return true;
    }
    return error_set(error, "%s: \"%s\" is not a level; use auto, portable, avx2 or avx512", source, name);
}

bool cpu_force(const char *name, struct error *error)
{
    return choose("SIMD level", name, error);
}

bool cpu_init(struct error *error)
{
    const char *name = getenv("MRBS_SIMD");
    return choose("MRBS_SIMD", name && *name ? name : "auto", error);
}

enum cpu_level cpu_level(void)
{
    struct error ignored;
    if (chosen == CPU_LEVELS && !cpu_init(&ignored))
        chosen = best_level();
    return (enum cpu_level)chosen;
}
