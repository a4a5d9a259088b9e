#include "tools/lab/output.h"

#include <errno.h>
#include <string.h>

static bool fail(const struct output *output, struct error *error)
{
    return error_set(error, "cannot write %s: %s; choose another path", output->path, strerror(errno));
}

bool output_open(struct output *output, const char *path, struct error *error)
{
    *output = (struct output){path, path ? fopen(path, "we") : NULL};
    return !path || output->file || fail(output, error);
}

bool output_check(const struct output *output, struct error *error)
{
    return !output->file || !ferror(output->file) || fail(output, error);
}

bool output_close(struct output *output, struct error *error)
{
    if (!output->file)
        return true;
    const bool written = !ferror(output->file);
    const bool closed = fclose(output->file) == 0;
    output->file = NULL;
    return (written && closed) || fail(output, error);
}
