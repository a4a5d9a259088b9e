/* The scheduler's timing tables, shown three ways. The caller owns the view. Any thread. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "mac/timing/timing.h"

struct timing_view {
    struct network_config network;
    struct geometry geometry;
    struct timing timing;
};

enum step { STEP_AMAP, STEP_DATA, STEP_FEEDBACK, STEP_RETRANSMISSION, STEPS };

/* A row of either table, with its times in subframes from the start of the A-MAP's frame. */
struct exchange {
    unsigned at[STEPS];
    unsigned subframes; /* of the data */
};

unsigned timing_view_rows(const struct timing_view *view, enum direction direction);
/* A DL retransmission is asynchronous: this gives the first that keeps its subframe. */
struct exchange timing_view_exchange(const struct timing_view *view, enum direction direction, unsigned row);
/* The carrier that a step of an exchange in that direction uses. */
enum direction timing_step_direction(enum direction direction, enum step step);
/* As people count: TDD numbers DL and UL subframes each from 0. */
unsigned timing_view_number(const struct timing_view *view, unsigned at, enum direction direction);
double timing_view_round_trip_ms(const struct timing_view *view, const struct exchange *exchange);
void timing_view_print_title(const struct timing_view *view, FILE *out);

void timing_view_print(const struct timing_view *view, FILE *out);
json_t *timing_view_json(const struct timing_view *view);
void timing_view_draw(const struct timing_view *view, FILE *out);
