/*
 * Which vector instructions the PHY uses. The level is the best that the CPU has, unless the environment
 * variable MRBS_SIMD or cpu_force names another. Objects read it once, when they are created. Any thread.
 */
#pragma once

#include <stdbool.h>

#include "base/error.h"

/* Each level includes those before it. */
enum cpu_level { CPU_PORTABLE, CPU_AVX2, CPU_AVX512, CPU_LEVELS };

/* What a function of each level may use. Without CPU_X86 there is only the portable level. */
#if defined(__x86_64__)
#define CPU_X86 1
#define CPU_TARGET_AVX2 __attribute__((target("avx2,fma,bmi,bmi2,pclmul")))
#define CPU_TARGET_AVX512 \
    __attribute__((target("avx2,fma,bmi,bmi2,pclmul,avx512f,avx512bw,avx512vl,avx512dq")))
#else
#define CPU_X86 0
#endif

/* "portable", "avx2" or "avx512". */
const char *cpu_level_name(enum cpu_level level);
bool cpu_supports(enum cpu_level level);
/* The level in force. It passes over a bad MRBS_SIMD, so a program calls cpu_init first. */
enum cpu_level cpu_level(void);
/* Applies MRBS_SIMD if it is set, and fails as cpu_force does. */
bool cpu_init(struct error *error);
/* Takes a level's name, or "auto". Fails, changing nothing, on another name or a level that the CPU lacks. */
bool cpu_force(const char *name, struct error *error);
