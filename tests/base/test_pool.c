#include "base/pool.h"
#include "tests/support/test.h"

enum { MOST_TASKS = 40, LOOPS = 2000 };

struct tally {
    unsigned runs[MOST_TASKS], worker[MOST_TASKS];
};

static void note(void *context, unsigned index, unsigned worker)
{
    struct tally *tally = context;
    tally->runs[index]++;
    tally->worker[index] = worker;
}

static void each_task_runs_once(void **state)
{
    (void)state;
    for (unsigned workers = 1; workers <= 4; workers++) {
        struct error error;
        struct pool *pool = pool_create(workers, "test", &error);
        assert_non_null(pool);
        for (unsigned loop = 0; loop < LOOPS; loop++) {
            struct tally tally = {0};
            const unsigned count = loop % MOST_TASKS;
            pool_run(pool, note, &tally, count);
            for (unsigned i = 0; i < MOST_TASKS; i++) {
                assert_int_equal(tally.runs[i], i < count);
                assert_in_range(tally.worker[i], 0, workers - 1);
            }
        }
        pool_destroy(pool);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_task_runs_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
