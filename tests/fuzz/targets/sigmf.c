/* Whatever SigMF metadata is accepted keeps its promises, and survives printing. */
#include <stdlib.h>
#include <string.h>

#include "radio/sigmf/meta.h"
#include "tests/fuzz/fuzz.h"

static bool in_order(const struct sigmf_meta *meta)
{
    for (const struct sigmf_capture *c = meta->captures + 1; c < meta->captures + meta->capture_count; c++) {
        if (c->first <= c[-1].first || c->first > meta->min_samples ||
            c->time - c[-1].time < c->first - c[-1].first)
            return false;
    }
    return meta->capture_count > 0 && meta->captures[0].first == 0 && meta->captures[0].time >= 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct sigmf_meta meta;
    static struct sigmf_meta again;
    struct error error;
    if (!sigmf_parse((const char *)data, size, &meta, &error))
        return 0;
    char *text = sigmf_print(&meta, "");
    if (!in_order(&meta) || !text || !sigmf_parse(text, strlen(text), &again, &error) ||
        again.min_samples != meta.min_samples ||
        memcmp(again.captures, meta.captures, sizeof meta.captures) != 0)
        abort();
    free(text);
    return 0;
}
