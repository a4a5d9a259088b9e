/* What was heard on the air, as new JSON objects, and those as text. The main thread only. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "mac/messages/map.h"

/* To that many decimals; null if it is not finite. */
json_t *describe_number(double value, int decimals);
json_t *describe_sfh(const struct sfh *sfh);
/* For a map in subframe t. */
json_t *describe_ie(const struct ie *ie, const struct geometry *geometry, int64_t t);
/* The burst that an IE placed. */
json_t *describe_burst(const struct ie *ie);

/* One line, and one more for each IE of a map. */
void describe_print_event(json_t *event, FILE *out);
void describe_print_summary(const json_t *summary, FILE *out);
