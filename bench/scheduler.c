/* mrbs-bench scheduler: how the scheduler's time a frame grows with the number of mobiles. */
#include <stdio.h>
#include <stdlib.h>

#include "base/util.h"
#include "bench/command.h"
#include "bench/scripted/bed.h"

#define SNR_DB 25.0F

enum { ATTACH_FRAMES = 3000, WARM_FRAMES = 100 };

static unsigned frames, relays;
static const struct setting settings[] = {
    {"frames", "N", "400", "frames to time for each size", setting_whole, &frames, 1, 100000},
    {"relays", "N", "16", "relays, among which the mobiles are shared out", setting_whole, &relays, 0, 20},
};

static const unsigned sizes[] = {25, 64, 128, 256};

/* Every mobile keeps its queues full in both directions. */
static struct bed *create_bed(unsigned mobiles, struct error *error)
{
    struct bed_config *config = bed_config_create();
    if (!config) {
        error_set(error, "no memory for the network");
        return NULL;
    }
    for (unsigned i = 0; i < relays; i++)
        bed_add(config, ROLE_RELAY, 0, SNR_DB);
    for (unsigned i = 0; i < mobiles; i++) {
        struct bed_station *mobile =
            &config->stations[bed_add(config, ROLE_MOBILE, relays ? 1 + i % relays : 0, SNR_DB)];
        mobile->rate_bps[DL] = mobile->rate_bps[UL] = GREEDY;
    }
    struct bed *bed = bed_create(config, error);
    free(config);
    return bed;
}

static bool measure(unsigned mobiles, double *frame_us, struct error *error)
{
    struct bed *bed = create_bed(mobiles, error);
    if (!bed)
        return false;
    bed_set_flowing(bed, false);
    const bool attached = bed_attach(bed, ATTACH_FRAMES);
    bed_set_flowing(bed, true);
    bed_run(bed, WARM_FRAMES);
    bed_time_base(bed);
    bed_run(bed, frames);
    *frame_us = 1e6 * bed_base_seconds(bed) / frames;
    bed_destroy(bed);
    return attached || error_set(error, "not all of %u mobiles attached", mobiles);
}

static enum exit_status run(json_t *report, bool quiet, struct error *error)
{
    json_t *rows = json_array();
    json_object_set_new(report, "sizes", rows);
    double first_us = 0;
    if (!quiet)
        puts("mobiles  us a frame  growth  n log n");
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        double frame_us = 0;
        if (!measure(sizes[i], &frame_us, error))
            return EXIT_RUNTIME;
        first_us = i == 0 ? frame_us : first_us;
        const double bound = sizes[i] * log(sizes[i]) / (sizes[0] * log(sizes[0]));
        json_array_append_new(rows, json_pack("{sisfsfsf}", "mobiles", (int)sizes[i], "frame_us", frame_us,
                                              "growth", frame_us / first_us, "n_log_n", bound));
        if (!quiet)
            printf("%7u  %10.0f  %6.1f  %7.1f\n", sizes[i], frame_us, frame_us / first_us, bound);
    }
    return EXIT_OK;
}

const struct command scheduler_command = {"scheduler",
                                          "The scheduler's CPU time a frame, from 25 mobiles to 256",
                                          settings, ARRAY_SIZE(settings), run};
