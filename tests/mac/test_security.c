/* An attacker is played by rewriting what a station has decoded. Station 2 is a bystander with traffic. */
#include <string.h>

#include "mac/link/security.h"
#include "mac/messages/ie.h"
#include "tests/mac/fixture.h"

enum { VICTIM = 1, BYSTANDER = 2, MOST_PDUS = 64 };

struct attack {
    unsigned receiver, bystander_id;
    unsigned tags[1 << TAG_BITS]; /* the station that each burst was granted to */
    void (*rewrite)(struct attack *attack, uint8_t *pdu, size_t size);
    unsigned count, rewritten;
    uint8_t recorded[MOST_PDUS][MAX_BURST_BYTES];
    size_t sizes[MOST_PDUS];
};

static void note_grant(void *context, unsigned station, const struct mac_event *event)
{
    struct attack *attack = context;
    (void)station;
    if (event->kind == MAC_GRANT_SENT)
        attack->tags[event->tag] = event->station;
}

static void intercept(void *context, unsigned receiver, int64_t t, struct signal *signal)
{
    struct attack *attack = context;
    (void)t;
    if (attack->rewrite && receiver == attack->receiver && signal->kind == SIGNAL_BURST &&
        signal->result.ok &&
        (receiver != 0 || attack->tags[signal->burst.scrambling % (1 << TAG_BITS)] != attack->bystander_id))
        attack->rewrite(attack, signal->burst.payload, burst_payload_bytes(signal->burst.format.size));
}

static struct bed *stage(struct attack *attack, enum security_mode mode, bool wrong_key)
{
    struct bed_config *config = bed_config_create();
    config->network.security = mode;
    config->context = attack;
    config->event = note_grant;
    config->stations[add_mobile(config, 0, 2e5, 2e5)].wrong_key = wrong_key;
    add_mobile(config, 0, 5e5, 5e5);
    struct bed *bed = create(config);
    /* The bystander attaches first, so that all other bursts into the base station are the victim's. */
    medium_link(bed_medium(bed), 0, VICTIM, NO_LINK_DB);
    bed_run(bed, 40);
    medium_link(bed_medium(bed), 0, VICTIM, GOOD_DB);
    attack->bystander_id = bed_peer(bed, BYSTANDER).id;
    medium_set_tamper(bed_medium(bed), intercept, attack);
    return bed;
}

static void finish(struct bed *bed, struct attack *attack)
{
    attack->rewrite = NULL;
    assert_all_delivered(bed, BYSTANDER);
    assert_accounted_for(bed, VICTIM);
    assert_int_equal(counters(bed, BYSTANDER).entries, 1);
    bed_destroy(bed);
    free(attack);
}

static void record(struct attack *attack, uint8_t *pdu, size_t size)
{
    if (attack->count == MOST_PDUS || pdu[0] == PDU_EMPTY)
        return;
    memcpy(attack->recorded[attack->count], pdu, size);
    attack->sizes[attack->count++] =
        pdu[0] == PDU_SEALED ? SEAL_BYTES + (size_t)(pdu[1] << 8 | pdu[2]) : size;
}

/* Puts the first recorded PDU of the same type in its place. */
static void replay(struct attack *attack, uint8_t *pdu, size_t size)
{
    for (unsigned i = 0; i < attack->count; i++) {
        if (attack->recorded[i][0] == pdu[0] && attack->sizes[i] <= size) {
            memcpy(pdu, attack->recorded[i], attack->sizes[i]);
            attack->rewritten++;
            return;
        }
    }
    pdu[0] = PDU_EMPTY;
}

static void flip_a_bit(struct attack *attack, uint8_t *pdu, size_t size)
{
    const size_t length = MIN(SEAL_BYTES + (size_t)(pdu[1] << 8 | pdu[2]), size);
    pdu[1 + attack->rewritten * 7 % (length - 1)] ^= (uint8_t)(1U << attack->rewritten % 8);
    attack->rewritten++;
}

static void test_a_wrong_key_gets_nothing_through(void **state)
{
    (void)state;
    for (enum security_mode mode = SECURITY_ENCRYPT; mode <= SECURITY_OPEN; mode++) {
        struct attack *attack = calloc(1, sizeof *attack);
        struct bed *bed = stage(attack, mode, true);
        bed_run(bed, 400);
        const bool open = mode == SECURITY_OPEN;
        assert_int_equal(bed_peer(bed, VICTIM).attached, open);
        assert_int_equal(bed_flow(bed, VICTIM, UL)->delivered > 0, open);
        assert_int_equal(counters(bed, 0).entries_failed > 0, !open);
        assert_int_equal(counters(bed, VICTIM).false_base_replies > 0, !open);
        finish(bed, attack);
    }
}

static void test_replayed_and_altered_pdus_are_refused_and_counted(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 8; variant++) {
        struct attack *attack = calloc(1, sizeof *attack);
        struct bed *bed =
            attach(stage(attack, variant & 1 ? SECURITY_AUTHENTICATE : SECURITY_ENCRYPT, false));
        const bool replays = variant & 2;
        const enum direction direction = variant & 4 ? DL : UL;
        attack->receiver = direction == DL ? VICTIM : 0;
        attack->rewrite = record;
        bed_run(bed, 50);
        attack->rewrite = replays ? replay : flip_a_bit;
        const uint64_t delivered = bed_flow(bed, VICTIM, direction)->delivered;
        bed_run(bed, 40);
        const struct mac_counters counts = counters(bed, attack->receiver);
        assert_true(attack->rewritten > 3);
        assert_int_equal(replays ? counts.pdus_replayed : counts.pdus_forged, attack->rewritten);
        assert_int_equal(bed_flow(bed, VICTIM, direction)->delivered, delivered);
        finish(bed, attack);
    }
}

/* The base station hears an old request and the old confirmation; or the station, an old reply. */
static void test_a_replayed_entry_and_a_false_base_station_fail(void **state)
{
    (void)state;
    for (unsigned receiver = 0; receiver <= VICTIM; receiver++) {
        struct attack *attack = calloc(1, sizeof *attack);
        struct bed *bed = stage(attack, SECURITY_ENCRYPT, false);
        attack->receiver = receiver;
        attack->rewrite = record;
        assert_true(bed_attach(bed, 100));
        bed_restart(bed, VICTIM);
        bed_run(bed, 1);
        attack->rewrite = replay;
        bed_run(bed, 400);
        assert_true(attack->rewritten > 0);
        assert_int_equal(counters(bed, VICTIM).entries, 1);
        assert_int_equal(counters(bed, 0).entries, 2);
        assert_true(counters(bed, 0).entries_failed > 0);
        finish(bed, attack);
    }
}

static void forge_proof(struct attack *attack, uint8_t *pdu, size_t size)
{
    struct entry_reply reply;
    if (!entry_reply_unpack(&reply, pdu, size))
        return;
    reply.nonce[0] ^= 1;
    entry_reply_pack(&reply, pdu);
    attack->rewritten++;
}

static void test_a_base_station_without_the_key_is_not_believed(void **state)
{
    (void)state;
    struct attack *attack = calloc(1, sizeof *attack);
    struct bed *bed = stage(attack, SECURITY_ENCRYPT, false);
    attack->receiver = VICTIM;
    attack->rewrite = forge_proof;
    bed_run(bed, 400);
    assert_true(attack->rewritten > 1);
    assert_int_equal(counters(bed, VICTIM).false_base_replies, attack->rewritten);
    assert_int_equal(counters(bed, VICTIM).entries, 0);
    finish(bed, attack);
}

static void test_a_key_that_changes_during_entry_admits_nobody(void **state)
{
    (void)state;
    struct attack *attack = calloc(1, sizeof *attack);
    struct bed *bed = stage(attack, SECURITY_ENCRYPT, false);
    for (unsigned frames = 0; strcmp(bed_status(bed, VICTIM).state, "confirming") != 0; frames++) {
        assert_true(frames < ATTACH_FRAMES);
        bed_run(bed, 1);
    }
    assert_int_equal(counters(bed, 0).entries, 1);
    bed_set_wrong_key(bed, 0, true);
    bed_run(bed, 200);
    assert_int_equal(counters(bed, 0).entries, 1);
    assert_int_equal(counters(bed, 0).entries_refused, 1);
    finish(bed, attack);
}

static void test_a_full_table_gives_away_only_the_place_of_a_removed_key(void **state)
{
    (void)state;
    struct bed_config *config = bed_config_create();
    config->max_peers = 1;
    const unsigned first = add_mobile(config, 0, 1e6, 1e6);
    const unsigned second = add_mobile(config, 0, 0, 0);
    struct bed *bed = create(config);
    medium_link(bed_medium(bed), 0, second, NO_LINK_DB);
    bed_run(bed, 200);
    assert_true(bed_peer(bed, first).delivered_bytes > 0);

    medium_link(bed_medium(bed), 0, first, NO_LINK_DB);
    medium_link(bed_medium(bed), 0, second, GOOD_DB);
    bed_run(bed, 400);
    assert_false(bed_peer(bed, first).attached || bed_peer(bed, second).attached);
    assert_true(counters(bed, 0).entries_refused > 0);

    bed_remove_key(bed, first);
    bed_run(bed, ATTACH_FRAMES);
    assert_true(bed_peer(bed, second).attached);
    assert_int_equal(bed_peer(bed, second).delivered_bytes, 0);
    bed_destroy(bed);
}

static void take_the_bystanders_name(struct attack *attack, uint8_t *pdu, size_t size)
{
    struct entry_request request;
    if (!entry_request_unpack(&request, pdu, size))
        return;
    memcpy(request.name, "s2", 3);
    entry_request_pack(&request, pdu);
    attack->rewritten++;
}

static void test_a_flood_of_failed_entries_evicts_nobody(void **state)
{
    (void)state;
    struct attack *attack = calloc(1, sizeof *attack);
    struct bed *bed = stage(attack, SECURITY_ENCRYPT, false);
    attack->rewrite = take_the_bystanders_name;
    for (unsigned i = 0; i < 60; i++) {
        bed_run(bed, 14);
        bed_restart(bed, VICTIM);
    }
    assert_true(attack->rewritten > 30);
    assert_true(counters(bed, 0).entries_failed > 20);
    finish(bed, attack);
}

static void test_only_encryption_hides_the_contents(void **state)
{
    (void)state;
    static const char secret[] = "the contents of a packet";
    for (enum security_mode mode = SECURITY_ENCRYPT; mode <= SECURITY_OPEN; mode++) {
        struct security *security = security_create(mode, (uint8_t[ENTROPY_BYTES]){1});
        struct session sender = {.sends = DL, .keys = {{1}, {2}}};
        struct session receiver = {.sends = UL, .keys = {{1}, {2}}};
        uint8_t pdu[sizeof secret + SEAL_BYTES];
        uint8_t opened[sizeof pdu];
        size_t bytes = 0;
        memcpy(pdu + SEAL_HEAD_BYTES, secret, sizeof secret);
        session_seal(security, &sender, pdu, sizeof secret);
        assert_int_equal(memmem(pdu, sizeof pdu, "contents", 8) == NULL, mode == SECURITY_ENCRYPT);
        assert_int_equal(session_open(security, &sender, pdu, sizeof pdu, opened, &bytes), OPEN_FORGED);
        assert_int_equal(session_open(security, &receiver, pdu, sizeof pdu - 1, opened, &bytes), OPEN_FORGED);
        assert_int_equal(session_open(security, &receiver, pdu, sizeof pdu, opened, &bytes), OPEN_OK);
        assert_memory_equal(opened, secret, sizeof secret);
        security_destroy(security);
    }
}

static void test_the_replay_window_allows_disorder_within_it(void **state)
{
    (void)state;
    static const struct {
        uint32_t counter;
        enum open_result result;
    } arrivals[] = {
        {5, OPEN_OK},          {3, OPEN_OK},      {5, OPEN_REPLAYED},      {1027, OPEN_OK},
        {3, OPEN_REPLAYED},    {4, OPEN_OK},      {1029, OPEN_OK},         {900000, OPEN_OK},
        {1028, OPEN_REPLAYED}, {899077, OPEN_OK}, {899077, OPEN_REPLAYED},
    };
    struct security *security = security_create(SECURITY_ENCRYPT, (uint8_t[ENTROPY_BYTES]){1});
    struct session sender = {.sends = DL};
    struct session receiver = {.sends = UL};
    for (size_t i = 0; i < ARRAY_SIZE(arrivals); i++) {
        uint8_t pdu[SEAL_BYTES + 1] = {0};
        uint8_t opened[sizeof pdu];
        size_t bytes = 0;
        sender.sent = arrivals[i].counter - 1;
        session_seal(security, &sender, pdu, 1);
        assert_int_equal(session_open(security, &receiver, pdu, sizeof pdu, opened, &bytes),
                         arrivals[i].result);
    }
    assert_false(session_exhausted(&sender));
    sender.sent = UINT32_MAX - 1000;
    assert_true(session_exhausted(&sender));
    security_destroy(security);
}

/* Keys come from both nonces, so with fresh nonces no key and counter are ever used twice. */
static void test_entry_nonces_never_repeat_across_restarts(void **state)
{
    (void)state;
    for (unsigned receiver = 0; receiver <= VICTIM; receiver++) {
        struct attack *attack = calloc(1, sizeof *attack);
        struct bed *bed = stage(attack, SECURITY_ENCRYPT, false);
        bed_set_flowing(bed, false);
        attack->receiver = receiver;
        attack->rewrite = record;
        medium_link(bed_medium(bed), 0, BYSTANDER, NO_LINK_DB);
        for (unsigned i = 0; i < 8; i++) {
            bed_restart(bed, 0);
            bed_restart(bed, VICTIM);
            bed_run(bed, 30);
        }
        unsigned entries = 0;
        for (unsigned i = 0; i < attack->count; i++) {
            const size_t offset = receiver ? 4 + ECHO_BYTES : 3;
            entries += attack->recorded[i][0] != PDU_SEALED;
            for (unsigned k = 0; k < i && attack->recorded[i][0] != PDU_SEALED; k++)
                assert_memory_not_equal(attack->recorded[i] + offset, attack->recorded[k] + offset,
                                        NONCE_BYTES);
        }
        assert_int_equal(entries, 8);
        bed_destroy(bed);
        free(attack);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_wrong_key_gets_nothing_through),
        cmocka_unit_test(test_replayed_and_altered_pdus_are_refused_and_counted),
        cmocka_unit_test(test_a_replayed_entry_and_a_false_base_station_fail),
        cmocka_unit_test(test_a_base_station_without_the_key_is_not_believed),
        cmocka_unit_test(test_a_key_that_changes_during_entry_admits_nobody),
        cmocka_unit_test(test_a_full_table_gives_away_only_the_place_of_a_removed_key),
        cmocka_unit_test(test_a_flood_of_failed_entries_evicts_nobody),
        cmocka_unit_test(test_only_encryption_hides_the_contents),
        cmocka_unit_test(test_the_replay_window_allows_disorder_within_it),
        cmocka_unit_test(test_entry_nonces_never_repeat_across_restarts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
