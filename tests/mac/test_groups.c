/*
 * Each branch of the group rules: one burst is made to fail at chosen stations, and the test reads who then
 * transmits it, and which codes are sent.
 */
#include <stdio.h>
#include <string.h>

#include "tests/mac/fixture.h"

enum { MOST_STATIONS = 5, STORY_SIZE = 64, SETTLING_FRAMES = 120 };

/* B is the base station, P a relay as the group's parent, D the designated member, O the other, M the mobile.
 */
struct branch {
    const char *stations;
    enum group_preamble preamble;
    enum group_ack ack;
    enum relay_harq harq;
    enum direction direction;
    const char *fails;   /* a letter for each reception that is made to fail */
    const char *senders; /* in time order; those of one subframe stand together */
    const char *codes;   /* what each station sent on ACK channels */
};

#define OWN GROUP_OWN_PREAMBLE
#define PARENTS GROUP_PARENT_PREAMBLE
#define NONE GROUP_NO_PREAMBLE
#define ACKS GROUP_SHARED_ACK
#define NAKS GROUP_SHARED_NAK
#define EACH GROUP_DEDICATED_ACK
#define E2E RELAY_END_TO_END
#define HOPS RELAY_HOP_BY_HOP

static const struct branch branches[] = {
    /* Case 1, DL. The designated member sends its own status, then the mobile's result. */
    {"BPDOM", OWN, ACKS, E2E, DL, "", "B P DO", "P0 D00 O0 M0"},
    {"BPDOM", OWN, ACKS, E2E, DL, "O", "B P D", "P0 D00 M0"},
    {"BPDOM", OWN, ACKS, E2E, DL, "D", "B P O", "P0 D0 O0 M0"},
    {"BPDOM", OWN, ACKS, E2E, DL, "DO", "B P P DO", "P20 D200 O0 M10"},
    {"BPDOM", OWN, ACKS, E2E, DL, "M", "B P DO DO", "P30 D020 O0 M10"},
    {"BPDOM", OWN, ACKS, E2E, DL, "P", "B B P DO", "P10 D200 O0 M10"},
    {"BPDOM", OWN, EACH, E2E, DL, "DO", "B P P DO", "P20 D1200 O10 M10"},
    {"BPDOM", OWN, EACH, E2E, DL, "OM", "B P D D", "P30 D020 O1 M10"},
    {"BPDOM", OWN, NAKS, E2E, DL, "M", "B P DO DO", "P30 D20 M10"},
    {"BPDOM", OWN, NAKS, E2E, DL, "OM", "B P D P DO", "P20 D20 O1 M10"},
    {"BDOM", OWN, ACKS, E2E, DL, "DO", "B B DO", "D200 O0 M10"},
    {"BDOM", OWN, ACKS, HOPS, DL, "DO", "B B DO", "D00 O0 M0"},
    /* Case 1, UL. The designated member is an ordinary relay. */
    {"BPDOM", OWN, ACKS, E2E, UL, "", "M D P", "P0 D0"},
    {"BPDOM", OWN, ACKS, E2E, UL, "D", "M M D P", "P20 D10"},
    {"BPDOM", OWN, ACKS, E2E, UL, "P", "M D D P", "P10 D00"},
    /* Case 2, DL. The parent hears the mobile's answer itself. */
    {"BPDOM", PARENTS, ACKS, E2E, DL, "", "B P PDO", "P0 D0 O0 M0"},
    {"BPDOM", PARENTS, ACKS, E2E, DL, "DO", "B P P", "P0 M0"},
    {"BPDOM", PARENTS, ACKS, E2E, DL, "DOM", "B P P P PDO", "P20 D0 O0 M10"},
    {"BPDOM", PARENTS, ACKS, E2E, DL, "OM", "B P PD PD", "P30 D0 M10"},
    {"BDOM", PARENTS, EACH, E2E, DL, "DOM", "B B B BDO", "D10 O10 M10"},
    /* Case 2, UL. */
    {"BPDOM", PARENTS, ACKS, E2E, UL, "", "M P", "P0 D0 O0"},
    {"BPDOM", PARENTS, ACKS, E2E, UL, "P", "M DO P", "P10 D0 O0"},
    {"BPDOM", PARENTS, EACH, E2E, UL, "PO", "M D P", "P10 D0 O1"},
    {"BPDOM", PARENTS, ACKS, E2E, UL, "PDO", "M M P", "P20 D0 O0"},
    {"BPDOM", PARENTS, ACKS, HOPS, UL, "P", "M DO P", "P100 D0 O0"},
    {"BDOM", PARENTS, NAKS, E2E, UL, "B", "M DO", ""},
    /* Case 3, DL. The first transmission is addressed to the mobile, which is made to miss it. */
    {"BDOM", NONE, ACKS, E2E, DL, "M", "B D", "D00 O0 M0"},
    {"BDOM", NONE, ACKS, E2E, DL, "MD", "B O", "D20 O0 M10"},
    {"BDOM", NONE, ACKS, HOPS, DL, "M", "B DO", "D00 O0 M0"},
    {"BDOM", NONE, EACH, HOPS, DL, "MD", "B O", "D1 O00 M0"},
    {"BDOM", NONE, ACKS, HOPS, DL, "MMDO", "B B DO", "D00 O0 M0"},
    /* Case 3, UL. */
    {"BDOM", NONE, ACKS, E2E, UL, "", "M", "D0 O0"},
    {"BDOM", NONE, ACKS, E2E, UL, "B", "M DO", "D0 O0"},
    {"BDOM", NONE, ACKS, E2E, UL, "BDO", "M M", "D0 O0"},
};

struct scene {
    const char *stations;
    unsigned ids[MOST_STATIONS];
    int tag;
    char fails[STORY_SIZE];
    int64_t last_t;
    char senders[STORY_SIZE], codes[MOST_STATIONS][STORY_SIZE];
    unsigned mobile_acks;
};

static void append(char *story, char letter)
{
    story[MIN(strlen(story), STORY_SIZE - 2U)] = letter;
}

/* Feedback that names another station's link is in a map, not on an ACK channel. */
static bool is_in_map(const struct scene *scene, unsigned sender, const struct mac_event *event)
{
    for (unsigned station = 1; station < MOST_STATIONS; station++)
        if (station != sender && scene->ids[station] == event->station)
            return true;
    return false;
}

static void watch(void *context, unsigned station, const struct mac_event *event)
{
    struct scene *scene = context;
    if (event->kind == MAC_PACKET_SENT && scene->tag < 0)
        scene->tag = (int)event->tag;
    if ((int)event->tag != scene->tag)
        return;
    if (event->kind == MAC_BURST_SENT) {
        if (scene->senders[0] && event->t % 0x10000 != scene->last_t)
            append(scene->senders, ' ');
        append(scene->senders, scene->stations[station]);
        scene->last_t = event->t % 0x10000;
    } else if (event->kind == MAC_FEEDBACK_SENT && !is_in_map(scene, station, event)) {
        append(scene->codes[station], (char)('0' + event->value));
    } else if (event->kind == MAC_FEEDBACK_SENT) {
        scene->mobile_acks += event->station == scene->ids[strlen(scene->stations) - 1] && event->value == 0;
    }
}

static void spoil(void *context, unsigned receiver, int64_t t, struct signal *signal)
{
    struct scene *scene = context;
    (void)t;
    char *letter = strchr(scene->fails, scene->stations[receiver]);
    if (!letter || signal->kind != SIGNAL_BURST || signal->burst.scrambling != scene->tag ||
        !signal->result.present)
        return;
    *letter = '.';
    signal->result.ok = false;
}

/* The mobile is the last station, after the two members. */
static struct bed_config *group_config(bool under_relay, enum group_preamble preamble, enum group_ack ack)
{
    struct bed_config *config = bed_config_create();
    const unsigned parent = add_chain(config, under_relay);
    config->groups[0].preamble = preamble;
    config->groups[0].ack = ack;
    config->stations[bed_add(config, ROLE_RELAY, parent, GOOD_DB)].group = 1;
    config->stations[bed_add(config, ROLE_RELAY, parent, GOOD_DB)].group = 1;
    add_mobile(config, parent + 1, 0, 0);
    return config;
}

static void run_branch(const struct branch *branch)
{
    const unsigned mobile = (unsigned)strlen(branch->stations) - 1;
    struct scene scene = {.stations = branch->stations, .tag = -1};
    struct bed_config *config = group_config(mobile == 4, branch->preamble, branch->ack);
    config->network.relay.harq = branch->harq;
    config->context = &scene;
    config->event = watch;
    struct bed *bed = create(config);
    medium_link(bed_medium(bed), mobile, mobile - 1, GOOD_DB - 4);
    if (branch->preamble != OWN)
        medium_link(bed_medium(bed), mobile, mobile - 3, GOOD_DB - 5);
    bed_run(attach(bed), SETTLING_FRAMES);
    for (unsigned station = 1; station <= mobile; station++)
        scene.ids[station] = bed_peer(bed, station).id;
    snprintf(scene.fails, sizeof scene.fails, "%s", branch->fails);
    medium_set_tamper(bed_medium(bed), spoil, &scene);

    static const uint8_t packet[100];
    const bool down = branch->direction == DL;
    const int peer = down ? mac_find_peer(bed_mac(bed, 0), bed_peer(bed, mobile).name) : 0;
    assert_true(mac_send(bed_mac(bed, down ? 0 : mobile), (unsigned)peer, packet, sizeof packet));
    bed_run(bed, 60);

    char codes[MOST_STATIONS * (STORY_SIZE + 2)] = "";
    for (unsigned station = 1; station <= mobile; station++)
        if (scene.codes[station][0])
            snprintf(codes + strlen(codes), STORY_SIZE + 2, "%s%c%s", codes[0] ? " " : "",
                     branch->stations[station], scene.codes[station]);
    if (strcmp(scene.senders, branch->senders) != 0 || strcmp(codes, branch->codes) != 0)
        fail_msg("branch %td: senders \"%s\", codes \"%s\"", branch - branches, scene.senders, codes);
    assert_int_equal(counters(bed, down ? mobile : 0).packets_delivered, 1);
    assert_int_equal(counters(bed, down ? 0 : mobile).arq_resent_bytes, 0);
    assert_int_equal(scene.mobile_acks > 0, !down);
    assert_no_violations(bed);
    bed_destroy(bed);
}

static void test_every_branch(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(branches); i++)
        run_branch(&branches[i]);
}

static void test_the_designated_member_is_replaced(void **state)
{
    (void)state;
    for (unsigned dies = 0; dies < 2; dies++) {
        struct bed_config *config = group_config(false, OWN, ACKS);
        config->stations[3].rate_bps[DL] = config->stations[3].rate_bps[UL] = 2e5;
        struct bed *bed = create(config);
        medium_link(bed_medium(bed), 3, 2, 20);
        bed_run(attach(bed), 100);
        assert_true(bed_peer(bed, 1).link[UL].transmissions > 10 * bed_peer(bed, 2).link[UL].transmissions);

        const uint64_t before = bed_peer(bed, 2).link[UL].transmissions;
        medium_link(bed_medium(bed), 1, dies ? 0 : 3, dies ? NO_LINK_DB : 8);
        bed_run(bed, 300);
        assert_true(bed_peer(bed, 2).link[UL].transmissions > before + 30);
        assert_true(counters(bed, 0).designated_changes > 0);
        assert_int_equal(counters(bed, 3).entries, 1);
        assert_true(bed_drain(bed, DRAIN_FRAMES));
        assert_accounted_for(bed, 3);
        bed_destroy(bed);
    }
}

struct overlaps {
    int64_t t;
    unsigned count;
    struct mac_event bursts[32];
    unsigned found;
};

static void find_overlaps(void *context, unsigned station, const struct mac_event *event)
{
    struct overlaps *seen = context;
    if (event->kind != MAC_BURST_SENT || event->direction != DL || station == 0)
        return;
    seen->count = event->t == seen->t ? seen->count % ARRAY_SIZE(seen->bursts) : 0;
    seen->t = event->t;
    for (const struct mac_event *other = seen->bursts; other < seen->bursts + seen->count; other++)
        seen->found += other->tag != event->tag &&
                       other->allocation.pru < event->allocation.pru + event->allocation.prus &&
                       event->allocation.pru < other->allocation.pru + other->allocation.prus;
    seen->bursts[seen->count++] = *event;
}

static void test_members_reuse_prus_for_mobiles_that_hear_only_one(void **state)
{
    (void)state;
    for (unsigned apart = 0; apart < 2; apart++) {
        struct overlaps seen = {0};
        struct bed_config *config = group_config(false, OWN, ACKS);
        config->stations[3].rate_bps[DL] = GREEDY;
        add_mobile(config, 2, GREEDY, 0);
        config->context = &seen;
        config->event = find_overlaps;
        struct bed *bed = create(config);
        if (!apart)
            medium_link(bed_medium(bed), 3, 2, 10);
        bed_run(attach(bed), 200);
        assert_int_equal(seen.found > 0, apart);
        assert_no_violations(bed);
        assert_all_delivered(bed, 4);
        bed_destroy(bed);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_branch),
        cmocka_unit_test(test_the_designated_member_is_replaced),
        cmocka_unit_test(test_members_reuse_prus_for_mobiles_that_hear_only_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
