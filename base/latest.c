#include "base/latest.h"

#include <stdlib.h>

#include "base/util.h"

enum { INDEX_MASK = 3, UNREAD = 4 };

bool latest_init(struct latest *latest, size_t bytes, struct error *error)
{
    *latest = (struct latest){.writing = 0, .reading = 1, .spare = 2};
    for (size_t i = 0; i < ARRAY_SIZE(latest->copies); i++) {
        latest->copies[i] = calloc(1, bytes);
        if (!latest->copies[i]) {
            latest_free(latest);
            return error_set(error, "cannot keep three copies of %zu bytes: out of memory", bytes);
        }
    }
    return true;
}

void latest_free(struct latest *latest)
{
    for (size_t i = 0; i < ARRAY_SIZE(latest->copies); i++) {
        free(latest->copies[i]);
        latest->copies[i] = NULL;
    }
}

void *latest_draft(const struct latest *latest)
{
    return latest->copies[latest->writing];
}

void latest_publish(struct latest *latest)
{
    latest->writing = atomic_exchange(&latest->spare, latest->writing | UNREAD) & INDEX_MASK;
}

const void *latest_read(struct latest *latest)
{
    if (atomic_load(&latest->spare) & UNREAD)
        latest->reading = atomic_exchange(&latest->spare, latest->reading) & INDEX_MASK;
    return latest->copies[latest->reading];
}
