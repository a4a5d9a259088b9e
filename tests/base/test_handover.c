/* The ring, the doorbell and the latest value, alone and between two threads. */
#include "tests/support/test.h"

#include <pthread.h>
#include <string.h>

#include "base/doorbell.h"
#include "base/latest.h"
#include "base/ring.h"

enum { RECORDS = 20000, LONGEST = 200, WORDS = 64 };

struct channel {
    struct ring ring;
    struct doorbell bell;
    struct latest latest;
};

static void a_full_ring_refuses_until_it_is_read(void **state)
{
    (void)state;
    struct ring ring;
    struct error error;
    assert_true(ring_init(&ring, 256, &error));
    assert_null(ring_peek(&ring, NULL));
    assert_null(ring_reserve(&ring, SIZE_MAX));
    int pushed = 0;
    while (ring_push(&ring, &pushed, sizeof pushed))
        pushed++;
    assert_in_range(pushed, 8, 16);
    assert_int_equal(*(int *)ring_peek(&ring, NULL), 0);
    ring_release(&ring);
    assert_true(ring_push(&ring, &pushed, sizeof pushed));
    assert_false(ring_push(&ring, &pushed, sizeof pushed));
    ring_free(&ring);
}

static void *write_records(void *argument)
{
    struct channel *channel = argument;
    for (unsigned i = 0; i < RECORDS;) {
        const unsigned count = doorbell_count(&channel->bell);
        void *record = ring_reserve(&channel->ring, LONGEST);
        if (!record) {
            doorbell_wait(&channel->bell, count, DOORBELL_FOREVER);
            continue;
        }
        memset(record, (uint8_t)i, i % LONGEST);
        ring_commit(&channel->ring, i % LONGEST);
        unsigned *words = latest_draft(&channel->latest);
        for (unsigned k = 0; k < WORDS; k++)
            words[k] = i;
        latest_publish(&channel->latest);
        doorbell_ring(&channel->bell);
        i++;
    }
    return NULL;
}

static void records_and_values_cross_threads_whole(void **state)
{
    (void)state;
    struct channel channel = {0};
    struct error error;
    assert_true(ring_init(&channel.ring, 4096, &error));
    assert_true(latest_init(&channel.latest, WORDS * sizeof(unsigned), &error));
    pthread_t writer;
    assert_int_equal(pthread_create(&writer, NULL, write_records, &channel), 0);
    unsigned newest = 0;
    for (unsigned i = 0; i < RECORDS;) {
        const unsigned count = doorbell_count(&channel.bell);
        size_t bytes;
        const uint8_t *record = ring_peek(&channel.ring, &bytes);
        if (!record) {
            doorbell_wait(&channel.bell, count, DOORBELL_FOREVER);
            continue;
        }
        assert_int_equal(bytes, i % LONGEST);
        for (size_t k = 0; k < bytes; k++)
            assert_int_equal(record[k], (uint8_t)i);
        ring_release(&channel.ring);
        doorbell_ring(&channel.bell);
        const unsigned *words = latest_read(&channel.latest);
        assert_true(words[0] >= newest && words[WORDS - 1] == words[0]);
        newest = words[0];
        i++;
    }
    pthread_join(writer, NULL);
    assert_int_equal(*(const unsigned *)latest_read(&channel.latest), RECORDS - 1);
    ring_free(&channel.ring);
    latest_free(&channel.latest);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_ring_refuses_until_it_is_read),
        cmocka_unit_test(records_and_values_cross_threads_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
