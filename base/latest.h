/*
 * Passes the latest version of a value from one writing thread to one reading thread, through three copies,
 * so that neither ever waits. Only latest_init allocates.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

struct latest {
    void *copies[3];
    unsigned writing, reading; /* indices */
    atomic_uint spare;         /* the third index, with a flag while it is unread */
};

/* The value starts as zeros. */
bool latest_init(struct latest *latest, size_t bytes, struct error *error);
/* Also takes a zeroed one. */
void latest_free(struct latest *latest);

/* The writer's copy. After latest_publish it is another, with stale contents. */
void *latest_draft(const struct latest *latest);
void latest_publish(struct latest *latest);
/* What was last published. It stays unchanged until the next call. */
const void *latest_read(struct latest *latest);
