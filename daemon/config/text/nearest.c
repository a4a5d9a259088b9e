#include "daemon/config/text/nearest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"

enum { COMPARED = 64, EDIT = 2 };

/* Insertions, deletions, changes and swaps of neighbours, in any letter case. */
static unsigned edits(const char *a, const char *b)
{
    const size_t rows = strnlen(a, COMPARED);
    const size_t columns = strnlen(b, COMPARED);
    unsigned d[COMPARED + 1][COMPARED + 1];
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                d[i][j] = (unsigned)(i + j);
                continue;
            }
            const unsigned change = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            d[i][j] = MIN(MIN(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + change);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                d[i][j] = MIN(d[i][j], d[i - 2][j - 2] + 1);
        }
    }
    return d[rows][columns];
}

static const char *last_part(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot ? dot + 1 : name;
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
    const char *written = nearest->written;
    unsigned distance = EDIT * edits(written, candidate);
    /* A name in the wrong group, or one cut short, is nearer than its count of edits says. */
    if (strcasecmp(last_part(written), last_part(candidate)) == 0)
        distance = MIN(distance, EDIT + 1U);
    if (strncasecmp(written, candidate, strlen(written)) == 0)
        distance = MIN(distance, 2U * EDIT + 1);
    if (!nearest->best[0] || distance < nearest->distance) {
        snprintf(nearest->best, sizeof nearest->best, "%s", candidate);
        nearest->distance = distance;
    }
}
