/* Shows the daemon's JSON reports as text for people. Missing fields show as dashes. No state; any thread. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void text_status(const json_t *report, FILE *out);
void text_stations(const json_t *report, FILE *out);
void text_links(const json_t *report, FILE *out);
void text_harq(const json_t *report, FILE *out);
void text_counters(const json_t *report, FILE *out);
void text_deadlines(const json_t *report, FILE *out);
/* Both take a summary report. */
void text_progress(const json_t *report, FILE *out);
void text_summary(const json_t *report, FILE *out);
/* The reply to a command that changes something: its "message". */
void text_message(const json_t *report, FILE *out);
