#include "tests/daemon/config/fixture.h"

#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct daemon_config config;
struct lab_config lab;
struct config_errors errors;
char folder[] = "/tmp/mrbs-config-XXXXXX";

int fixture_setup(void **state)
{
    (void)state;
    return !mkdtemp(folder) || chdir(folder) != 0 || mkdir("sub", 0700) != 0;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

int fixture_teardown(void **state)
{
    (void)state;
    config_free(&config);
    lab_free(&lab);
    return nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

void write_bytes(const char *name, const void *bytes, size_t count)
{
    FILE *file = fopen(name, "w");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, count, file), count);
    assert_int_equal(fclose(file), 0);
}

void write_text(const char *name, const char *text)
{
    write_bytes(name, text, strlen(text));
}

bool try_config(const char *text, const struct config_overrides *overrides)
{
    if (text)
        write_text("d.conf", text);
    config_free(&config);
    errors.count = 0;
    return config_load(&config, "d.conf", overrides, &errors);
}

bool try_lab(const char *text, const struct config_overrides *overrides)
{
    if (text)
        write_text("lab.conf", text);
    lab_free(&lab);
    errors.count = 0;
    return lab_load(&lab, "lab.conf", overrides, &errors);
}

void expect_loaded(bool good)
{
    config_errors_print(&errors, stderr);
    assert_true(good);
}

void expect_message(unsigned index, const char *part)
{
    if (index >= errors.count || !strstr(errors.messages[index], part)) {
        config_errors_print(&errors, stderr);
        fail_msg("error %u does not say: %s", index, part);
    }
}

void expect_refused(bool good, const char *part)
{
    expect_message(0, part);
    assert_false(good);
    if (errors.count > 1)
        fail_msg("after \"%s\" came \"%s\"", errors.messages[0], errors.messages[1]);
}
