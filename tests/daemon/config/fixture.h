/* Writes files into a temporary folder and loads them. The results are static and last until the next load.
 */
#pragma once

#include "base/util.h"
#include "daemon/config/config.h"
#include "tests/support/test.h"

#define OVERRIDES(...)                                              \
    (&(struct config_overrides){(const char *const[]){__VA_ARGS__}, \
                                ARRAY_SIZE(((const char *[]){__VA_ARGS__}))})

extern struct daemon_config config;
extern struct lab_config lab;
extern struct config_errors errors;
extern char folder[]; /* the working directory while the tests run */

int fixture_setup(void **state);
int fixture_teardown(void **state);

void write_bytes(const char *name, const void *bytes, size_t count);
void write_text(const char *name, const char *text);

/* These write the text as "d.conf" or "lab.conf" first, unless it is NULL. */
bool try_config(const char *text, const struct config_overrides *overrides);
bool try_lab(const char *text, const struct config_overrides *overrides);
/* Fails the test, showing the errors, unless the load was good. */
void expect_loaded(bool good);
void expect_message(unsigned index, const char *part);
/* Exactly one error, which holds `part`. */
void expect_refused(bool good, const char *part);
