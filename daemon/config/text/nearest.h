/* Finds the name that a misspelt one most likely meant. The caller owns the struct. Any thread. */
#pragma once

/* Starts as {.written = name}. */
struct nearest {
    const char *written;
    char best[64]; /* empty until one is offered */
    unsigned distance;
};

void nearest_offer(struct nearest *nearest, const char *candidate);
