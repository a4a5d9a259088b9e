/*
 * Random networks under random loss and restarts. MRBS_TREE_FRAMES sets how many frames to run in all, and
 * MRBS_TREE_SEED the first network's seed.
 */
#include <stdio.h>

#include "mac/harq/store.h"
#include "mac/sched/zones.h"
#include "tests/mac/fixture.h"

enum { USUAL_FRAMES = 30000, EPISODES = 6, EPISODE_FRAMES = 250, MOST_CELLS = 6 };

/* Further out, an overloaded frame with a one-subframe zone can leave a path little but its maps. */
enum { FAIR_LINKS = 3 };

struct tree {
    struct bed_config *config;
    struct rng rng;
    unsigned cells;
    unsigned depth[BED_MAX_STATIONS];
};

static unsigned pick(struct tree *tree, unsigned low, unsigned high)
{
    return low + rng_below(&tree->rng, high - low + 1);
}

static void choose_network(struct tree *tree)
{
    static const unsigned frames[][3] = {{10000, 5, 3}, {10000, 4, 4}, {10000, 6, 2}, {10000, 3, 5},
                                         {20000, 5, 3}, {5000, 5, 3},  {7000, 3, 3},  {8750, 4, 3},
                                         {10000, 2, 6}, {7000, 4, 2}};
    struct network_config *network = &tree->config->network;
    struct error error;
    do {
        const unsigned *frame = frames[pick(tree, 0, ARRAY_SIZE(frames) - 1)];
        network->cell = (struct cell_config){
            .bandwidth_khz = frame[0],
            .duplex = pick(tree, 0, 3) ? DUPLEX_TDD : DUPLEX_FDD,
            .dl_subframes = frame[1],
            .ul_subframes = frame[2],
            .antennas = pick(tree, 1, 2),
            .legacy_subframes = pick(tree, 0, 7) == 0,
            .legacy_ul_percent = 25,
        };
        network->harq.timing = pick(tree, 0, 3) ? TIMING_FORMULA : TIMING_TABLE;
        network->harq.tproc = network->harq.timing == TIMING_TABLE ? 2 : pick(tree, MIN_TPROC, MAX_TPROC);
        network->harq.amap_period = pick(tree, 0, 3) ? 1 : 2;
        network->harq.long_tti = pick(tree, 0, 5) == 0;
    } while (!zones_fit(network, (struct zone_needs){.relay_depth = 1}, &error));
    network->harq.max_retransmissions = pick(tree, 0, 5);
    network->relay.harq = pick(tree, 0, 1);
    network->relay.tunnel = pick(tree, 0, 1);
    network->relay.reuse = pick(tree, 0, 4) > 0;
    network->arq = pick(tree, 0, 3) > 0;
    network->security = pick(tree, SECURITY_ENCRYPT, SECURITY_OPEN);
}

static unsigned add_station(struct tree *tree, enum role role, unsigned parent)
{
    const unsigned station = bed_add(tree->config, role, parent, (float)pick(tree, 12, 35));
    tree->depth[station] = tree->depth[parent] + 1;
    return station;
}

/* Often the latest, so that some trees are deep. */
static unsigned pick_server(struct tree *tree, bool groups_too)
{
    for (unsigned tries = 0;; tries++) {
        const unsigned last = tree->config->station_count - 1;
        const unsigned station = tries == 0 && pick(tree, 0, 1) ? last : pick(tree, 0, last);
        const struct bed_station *candidate = &tree->config->stations[station];
        if (candidate->role != ROLE_MOBILE && (groups_too || !candidate->group))
            return station;
    }
}

static void add_relays(struct tree *tree)
{
    struct bed_config *config = tree->config;
    const unsigned most = config->network.cell.bandwidth_khz == 5000 ? 3 : MOST_CELLS;
    unsigned groups = 0;
    for (unsigned tries = pick(tree, 1, 7); tries > 0 && tree->cells < most; tries--) {
        const unsigned parent = pick_server(tree, false);
        const unsigned members = pick(tree, 0, 3) ? 0 : pick(tree, 2, 3);
        const enum group_preamble preamble =
            pick(tree, 0, parent ? GROUP_PARENT_PREAMBLE : GROUP_NO_PREAMBLE);
        const bool common = members && parent && preamble == GROUP_PARENT_PREAMBLE;
        struct error error;
        if (!zones_fit(&config->network, (struct zone_needs){tree->depth[parent] + 1, common}, &error))
            continue;
        tree->cells++;
        groups += members > 0;
        for (unsigned i = 0; i < MAX(members, 1U); i++)
            config->stations[add_station(tree, ROLE_RELAY, parent)].group = members ? groups : 0;
        if (members) {
            config->groups[groups - 1].preamble = preamble;
            config->groups[groups - 1].ack = pick(tree, GROUP_SHARED_ACK, GROUP_DEDICATED_ACK);
        }
    }
}

static void add_mobiles(struct tree *tree)
{
    for (unsigned count = pick(tree, 1, 6); count > 0; count--) {
        struct bed_station *mobile =
            &tree->config->stations[add_station(tree, ROLE_MOBILE, pick_server(tree, true))];
        mobile->tproc = pick(tree, 0, 4) ? 0 : MAX_TPROC;
        mobile->power_saving = pick(tree, 0, 5) == 0;
        for (unsigned direction = 0; direction < DIRECTIONS; direction++)
            mobile->rate_bps[direction] = pick(tree, 0, 3) ? 1e4 * pick(tree, 1, 60) : GREEDY;
    }
}

/* A group's mobile hears some of the other members, and the parent if its maps come from there. */
static void add_links(struct tree *tree, struct medium *medium)
{
    const struct bed_config *config = tree->config;
    for (unsigned a = 1; a < config->station_count; a++) {
        const struct bed_station *parent = &config->stations[config->stations[a].parent];
        const enum group_preamble preamble = parent->group ? config->groups[parent->group - 1].preamble : 0;
        for (unsigned b = 0; b < a; b++) {
            const bool member = parent->group && config->stations[b].group == parent->group;
            const bool above = preamble != GROUP_OWN_PREAMBLE && b == parent->parent;
            const bool needed = above && preamble == GROUP_NO_PREAMBLE;
            if (b != config->stations[a].parent &&
                (needed || rng_chance(&tree->rng, member || above ? 0.7 : 0.15)))
                medium_link(medium, a, b, (float)pick(tree, 4, 11));
        }
    }
}

static void misbehave(struct tree *tree, struct bed *bed)
{
    for (unsigned episode = 0; episode < EPISODES; episode++) {
        const double scale = pick(tree, 0, 2) / 2.0;
        medium_set_losses(bed_medium(bed), (struct losses){0.3 * scale * rng_uniform(&tree->rng),
                                                           0.08 * scale * rng_uniform(&tree->rng),
                                                           0.1 * scale * rng_uniform(&tree->rng),
                                                           0.05 * scale * rng_uniform(&tree->rng)});
        const unsigned before = pick(tree, 1, EPISODE_FRAMES - 1);
        bed_run(bed, before);
        if (pick(tree, 0, 2) == 0)
            bed_restart(bed, pick(tree, 0, tree->config->station_count - 1));
        bed_run(bed, EPISODE_FRAMES - before);
    }
    medium_set_losses(bed_medium(bed), (struct losses){0});
}

static void assert_recovers(const struct tree *tree, struct bed *bed)
{
    const unsigned stations = tree->config->station_count;
    uint64_t delivered[BED_MAX_STATIONS][DIRECTIONS];
    bed_run(bed, 150);
    attach(bed);
    for (unsigned i = 0; i < stations * DIRECTIONS; i++)
        delivered[i / 2][i % 2] = bed_flow(bed, i / 2, i % 2)->delivered;
    for (unsigned i = 0, frames = 0; i < stations * DIRECTIONS; i++) {
        while (tree->config->stations[i / 2].role == ROLE_MOBILE && tree->depth[i / 2] <= FAIR_LINKS &&
               bed_flow(bed, i / 2, i % 2)->delivered == delivered[i / 2][i % 2]) {
            assert_true(frames++ < ATTACH_FRAMES);
            bed_run(bed, 1);
        }
    }
    assert_true(bed_drain(bed, DRAIN_FRAMES));
    for (unsigned station = 1; station < stations; station++)
        assert_accounted_for(bed, station);
}

/* Idle stations still send a survey now and then, so it looks for a moment with nothing under way. */
static void assert_nothing_leaks(const struct tree *tree, struct bed *bed)
{
    bed_run(bed, STORE_LIFE_FRAMES + 50);
    for (unsigned station = 0, frames = 0; station < tree->config->station_count; station++) {
        while (bed_status(bed, station).harq_processes + bed_status(bed, station).soft_buffers > 0) {
            assert_true(frames++ < 2 * STORE_LIFE_FRAMES);
            bed_run(bed, 1);
        }
        assert_int_equal(counters(bed, station).messages_malformed, 0);
    }
}

static int64_t run_tree(uint64_t seed)
{
    struct tree tree = {bed_config_create(), rng_seeded(seed, 2), 1, {0}};
    struct error error;
    tree.config->seed = seed;
    choose_network(&tree);
    add_relays(&tree);
    add_mobiles(&tree);
    struct bed *bed = bed_create(tree.config, &error);
    assert_non_null(bed);
    add_links(&tree, bed_medium(bed));

    attach(bed);
    misbehave(&tree, bed);
    assert_recovers(&tree, bed);
    assert_nothing_leaks(&tree, bed);
    assert_no_violations(bed);
    assert_int_equal(counters(bed, 0).maps_unsent, 0);
    const int64_t frames = bed_frame(bed);
    bed_destroy(bed);
    free(tree.config);
    return frames;
}

static uint64_t from_environment(const char *name, uint64_t otherwise)
{
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : otherwise;
}

static void test_random_trees_keep_every_rule(void **state)
{
    (void)state;
    uint64_t frames = 0;
    for (uint64_t seed = from_environment("MRBS_TREE_SEED", 1);
         frames < from_environment("MRBS_TREE_FRAMES", USUAL_FRAMES); seed++) {
        print_message("seed %llu, after %llu frames\n", (unsigned long long)seed, (unsigned long long)frames);
        frames += (uint64_t)run_tree(seed);
    }
}

/* Here a map of 2010 bits needs 16 PRUs as two blocks, and has been left 15 for a longer one of three. */
static void test_a_map_fits_where_a_longer_one_would(void **state)
{
    (void)state;
    run_tree(407);
}

/* Here a relay starts late, and HARQ gives up on the burst in which a mobile says that it hears that relay.
 */
static void test_a_lost_survey_is_asked_for_again(void **state)
{
    (void)state;
    run_tree(205);
}

/* Here a greedy neighbour leaves just the two PRUs that a retransmission needs, and control takes them. */
static void test_a_small_retransmission_is_not_starved(void **state)
{
    (void)state;
    run_tree(323);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_random_trees_keep_every_rule),
        cmocka_unit_test(test_a_map_fits_where_a_longer_one_would),
        cmocka_unit_test(test_a_lost_survey_is_asked_for_again),
        cmocka_unit_test(test_a_small_retransmission_is_not_starved),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
