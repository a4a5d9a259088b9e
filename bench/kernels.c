/* mrbs-bench kernels: the speed of the PHY's hot paths on one core, in the thread's own CPU time. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/util.h"
#include "bench/command.h"
#include "bench/workload.h"
#include "phy/cpu.h"

enum { SLICES = 15 };

static const struct workload *const workloads[] = {
    &ctc_batch_workload, &ctc_single_workload, &ctc_half_rate_workload, &ctc_short_workload,
    &rx_chain_workload,  &tx_chain_workload,   &encode_workload,        &decode_workload,
    &full_load_workload, &short_load_workload, &header_workload,        &map_workload,
};

static double seconds_each;

static const struct setting settings[] = {
    {"seconds", "S", "0.3", "CPU time for each figure", setting_number, &seconds_each, 0.001, 600},
};

void *workload_no_memory(struct error *error)
{
    error_set(error, "no memory for a workload; free some and try again");
    return NULL;
}

void *workload_memory(size_t bytes, struct error *error)
{
    void *memory = calloc(1, bytes);
    if (!memory)
        workload_no_memory(error);
    return memory;
}

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The median over slices of the time, which a neighbour's burst of work does not move. */
static bool time_runs(const struct workload *workload, void *state, double *run_seconds)
{
    double slices[SLICES];
    bool right = workload->run(state);
    unsigned runs = 1;
    for (unsigned slice = 0; slice < SLICES;) {
        const double start = cpu_seconds();
        for (unsigned i = 0; i < runs; i++)
            right &= workload->run(state);
        const double taken = cpu_seconds() - start;
        if (slice == 0 && taken < 0.7 * seconds_each / SLICES)
            runs *= 2;
        else
            slices[slice++] = taken / runs;
    }
    qsort(slices, SLICES, sizeof *slices, compare_doubles);
    *run_seconds = slices[SLICES / 2];
    return right;
}

static bool measure(const struct workload *workload, json_t *report, bool quiet, struct error *error)
{
    double bits;
    double run_seconds;
    void *state = workload->create(workload->size, &bits, error);
    if (!state)
        return false;
    const bool right = time_runs(workload, state, &run_seconds);
    workload->destroy(state);
    if (!right)
        return error_set(error, "%s: the data came out wrong; try --simd portable and report this",
                         workload->key);
    const bool is_rate = strcmp(strrchr(workload->key, '_'), "_mbps") == 0;
    const double figure = is_rate ? bits / run_seconds / 1e6 : run_seconds * 1e6;
    json_object_set_new(report, workload->key, json_real(figure));
    if (!quiet)
        printf("%-26s %8.1f %-6s  %s\n", workload->key, figure, is_rate ? "Mbit/s" : "us",
               workload->description);
    return true;
}

static enum exit_status run(json_t *report, bool quiet, struct error *error)
{
    if (!quiet)
        printf("One core, %s\n", cpu_level_name(cpu_level()));
    for (size_t i = 0; i < ARRAY_SIZE(workloads); i++)
        if (!measure(workloads[i], report, quiet, error))
            return EXIT_RUNTIME;
    return EXIT_OK;
}

const struct command kernels_command = {"kernels",
                                        "Speed of the decoder and of the receive and transmit chains",
                                        settings, ARRAY_SIZE(settings), run};
