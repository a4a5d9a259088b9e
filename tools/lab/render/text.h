/* The report for a terminal. The main thread only. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void text_print(const json_t *report, const char *title, FILE *out);
