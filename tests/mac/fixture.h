/* What the tests on the scripted bed share. */
#pragma once

#include <stdlib.h>

#include "base/util.h"
#include "bench/scripted/bed.h"
#include "tests/support/test.h"

enum { ATTACH_FRAMES = 1500, DRAIN_FRAMES = 3000 };

#define GOOD_DB 30.0F

static inline unsigned add_mobile(struct bed_config *config, unsigned parent, double dl_bps, double ul_bps)
{
    const unsigned mobile = bed_add(config, ROLE_MOBILE, parent, GOOD_DB);
    config->stations[mobile].rate_bps[DL] = dl_bps;
    config->stations[mobile].rate_bps[UL] = ul_bps;
    return mobile;
}

/* The last of a chain of relays from the base station, or the base station itself. */
static inline unsigned add_chain(struct bed_config *config, unsigned relays)
{
    unsigned last = 0;
    while (relays-- > 0)
        last = bed_add(config, ROLE_RELAY, last, GOOD_DB);
    return last;
}

/* Takes over the configuration. */
static inline struct bed *create(struct bed_config *config)
{
    struct error error;
    struct bed *bed = bed_create(config, &error);
    free(config);
    if (!bed)
        fail_msg("%s", error.message);
    return bed;
}

/* Flows begin once everyone has attached. */
static inline struct bed *attach(struct bed *bed)
{
    bed_set_flowing(bed, false);
    assert_true(bed_attach(bed, ATTACH_FRAMES));
    bed_set_flowing(bed, true);
    return bed;
}

static inline struct mac_counters counters(const struct bed *bed, unsigned station)
{
    return bed_status(bed, station).counters;
}

static inline void assert_accounted_for(const struct bed *bed, unsigned station)
{
    for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
        const struct bed_flow *flow = bed_flow(bed, station, direction);
        assert_int_equal(flow->corrupted, 0);
        assert_int_equal(flow->disordered, 0);
        assert_int_equal(flow->offered, flow->delivered + flow->dropped);
    }
}

static inline void assert_all_delivered(struct bed *bed, unsigned station)
{
    assert_true(bed_drain(bed, DRAIN_FRAMES));
    assert_accounted_for(bed, station);
    assert_true(bed_flow(bed, station, DL)->delivered + bed_flow(bed, station, UL)->delivered > 0);
    assert_int_equal(bed_flow(bed, station, DL)->dropped + bed_flow(bed, station, UL)->dropped, 0);
}

static inline void assert_no_violations(const struct bed *bed)
{
    const struct violations *violations = medium_violations(bed_medium(bed));
    assert_int_equal(violations->collisions, 0);
    assert_int_equal(violations->half_duplex, 0);
    assert_int_equal(violations->self_overlap, 0);
}
