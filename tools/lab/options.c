#include "tools/lab/options.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/util.h"

enum { MAX_FRAMES = 1000000000, MAX_THREADS = 256, FIRST_OPTION = 256 };

enum option_id {
    FRAMES,
    SEED,
    SET,
    JSON,
    HTML,
    SWEEP,
    TRACE,
    FOLLOW,
    CAPTURE,
    RECORD,
    THREADS,
    HELP,
    VERSION,
    OPTIONS
};

static const struct {
    const char *name, *argument, *help;
} table[OPTIONS] = {
    [FRAMES] = {"frames", "N", "offer traffic for N frames of 5 ms, whatever the lab says"},
    [SEED] = {"seed", "S", "seed the noise, the fading and the keys"},
    [SET] = {"set", "K=V", "override a setting, as in harq.tproc=2 or links.snr_db=8; repeatable"},
    [JSON] = {"json", NULL, "print the report as JSON"},
    [HTML] = {"html", "FILE", "also write the report, with plots, as one HTML file"},
    [SWEEP] = {"sweep", "K=VALUES", "run once for each of A,B,C or FROM..TO..STEP and print CSV; repeatable"},
    [TRACE] = {"trace", "FILE", "write every grant, burst and feedback as a line of JSON"},
    [FOLLOW] = {"follow", "[FLOW:]N", "report the journey of a flow's packet N; both count from 0"},
    [CAPTURE] = {"capture", "FILE", "write maps, bursts and feedback as pcapng, for Wireshark"},
    [RECORD] = {"record", "NAME=STEM", "write what that station receives as SigMF, for mrbsctl decode"},
    [THREADS] = {"threads", "N", "use N threads, not one for each CPU; the results are the same"},
    [HELP] = {"help", NULL, "show this help"},
    [VERSION] = {"version", NULL, "show the version"},
};

void options_print_help(FILE *out)
{
    fputs("Usage: mrbs-lab FILE [OPTION]...\n"
          "Runs the network in a lab file over the virtual air, as fast as it can, and reports.\n\n",
          out);
    for (size_t i = 0; i < OPTIONS; i++) {
        char usage[32];
        snprintf(usage, sizeof usage, "--%s %s", table[i].name, table[i].argument ? table[i].argument : "");
        fprintf(out, "  %-18s %s\n", usage, table[i].help);
    }
    fputs("\nExit status: 0 after a run, 1 if it failed, 2 for a bad option or lab file.\n", out);
}

/* Reads the digits that open *text, and moves it past them. */
static bool read_whole(const char **text, uint64_t most, uint64_t *value)
{
    char *end;
    errno = 0;
    if (!isdigit((unsigned char)**text))
        return false;
    *value = strtoull(*text, &end, 10);
    *text = end;
    return errno == 0 && *value <= most;
}

static bool parse_whole(enum option_id id, const char *text, uint64_t least, uint64_t most, uint64_t *value,
                        struct error *error)
{
    const char *rest = text;
    if (read_whole(&rest, most, value) && !*rest && *value >= least)
        return true;
    return error_set(error, "--%s \"%s\": give a whole number from %" PRIu64 " to %" PRIu64, table[id].name,
                     text, least, most);
}

static bool parse_count(enum option_id id, const char *text, unsigned most, unsigned *count,
                        struct error *error)
{
    uint64_t value = 0;
    const bool valid = parse_whole(id, text, 1, most, &value, error);
    *count = (unsigned)value;
    return valid;
}

static bool parse_packet(const char *text, struct packet_id *id, struct error *error)
{
    const char *rest = text;
    uint64_t flow = 0;
    uint64_t number = 0;
    bool valid = read_whole(&rest, UINT32_MAX, &number);
    if (valid && *rest == ':') {
        rest++;
        flow = number;
        valid = read_whole(&rest, UINT32_MAX, &number);
    }
    *id = (struct packet_id){(unsigned)flow, (uint32_t)number};
    return (valid && !*rest) ||
           error_set(error, "--follow \"%s\": give a packet's number, or a flow's and a packet's, as in 1:20",
                     text);
}

static bool append(enum option_id id, const char **list, size_t *count, size_t most, const char *text,
                   struct error *error)
{
    if (*count == most)
        return error_set(error, "--%s is given too often: use it at most %zu times", table[id].name, most);
    list[(*count)++] = text;
    return true;
}

static bool apply(struct options *options, enum option_id id, const char *text, struct error *error)
{
    options->has_frames |= id == FRAMES;
    options->has_seed |= id == SEED;
    options->follow |= id == FOLLOW;
    options->json |= id == JSON;
    options->help |= id == HELP;
    options->version |= id == VERSION;
    switch (id) {
    case FRAMES:
        return parse_count(id, text, MAX_FRAMES, &options->frames, error);
    case THREADS:
        return parse_count(id, text, MAX_THREADS, &options->threads, error);
    case SEED:
        return parse_whole(id, text, 0, INT64_MAX, &options->seed, error);
    case SET:
        return append(id, options->sets, &options->set_count, MAX_SETS, text, error);
    case SWEEP:
        return append(id, options->sweeps, &options->sweep_count, MAX_SWEEPS, text, error);
    case FOLLOW:
        return parse_packet(text, &options->followed, error);
    case HTML:
        options->html_path = text;
        return true;
    case TRACE:
        options->trace_path = text;
        return true;
    case CAPTURE:
        options->capture_path = text;
        return true;
    case RECORD:
        if (options->record)
            return error_set(error,
                             "--record is given twice: runs repeat exactly, so make one for each station");
        options->record = text;
        return true;
    default:
        return true;
    }
}

static bool same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    if (!a || !b)
        return false;
    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return strcmp(a, b) == 0;
    return S_ISREG(first.st_mode) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static bool check(const struct options *options, struct error *error)
{
    const char *const paths[] = {options->path, options->html_path, options->trace_path,
                                 options->capture_path};
    if (!options->path)
        return error_set(error, "no lab file given; see mrbs-lab --help");
    for (size_t i = 1; i < ARRAY_SIZE(paths); i++) {
        for (size_t j = 0; j < i; j++) {
            if (same_file(paths[i], paths[j]))
                return error_set(error, "writing %s would overwrite %s; choose another path", paths[i],
                                 j == 0 ? "the lab file" : "another output");
        }
    }
    if (options->sweep_count &&
        (options->trace_path || options->capture_path || options->record || options->follow))
        return error_set(error,
                         "--trace, --capture, --record and --follow look at one run: use --set, not --sweep");
    return true;
}

static bool take(struct options *options, int code, const char *word, struct error *error)
{
    if (code == ':')
        return error_set(error, "%s needs a value; see mrbs-lab --help", word);
    if (code == '?')
        return error_set(error, "%s is not an option; see mrbs-lab --help", word);
    if (code >= FIRST_OPTION)
        return apply(options, (enum option_id)(code - FIRST_OPTION), optarg, error);
    if (options->path)
        return error_set(error, "both %s and %s are given: a run takes one lab file", options->path, word);
    options->path = word;
    return true;
}

/* Under Slurm or taskset, these are fewer than the host has. */
static unsigned usable_cpus(void)
{
    cpu_set_t cpus;
    return sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? (unsigned)CPU_COUNT(&cpus) : 1;
}

bool options_parse(struct options *options, int argc, char **argv, struct error *error)
{
    struct option known[OPTIONS + 1] = {0};
    for (int i = 0; i < OPTIONS; i++)
        known[i] = (struct option){table[i].name, table[i].argument != NULL, NULL, FIRST_OPTION + i};
    *options = (struct options){.threads = usable_cpus()};

    /* It reads on after the first fault, to learn whether that should be told in JSON. */
    struct error later;
    bool valid = true;
    for (int word = optind, code; (code = getopt_long(argc, argv, "-:", known, NULL)) != -1; word = optind)
        valid &= take(options, code, argv[word], valid ? error : &later);
    for (int word = optind; word < argc; word++)
        valid &= take(options, 0, argv[word], valid ? error : &later);
    return valid && (options->help || options->version || check(options, error));
}

bool options_load_lab(const struct options *options, const struct config_overrides *more,
                      struct lab_config *lab, struct config_errors *errors)
{
    char frames[32];
    char seed[32];
    const char *items[MAX_SETS + 2 + MAX_SWEEPS];
    size_t count = options->set_count;
    memcpy((void *)items, (const void *)options->sets, count * sizeof items[0]);
    snprintf(frames, sizeof frames, "frames=%u", options->frames);
    snprintf(seed, sizeof seed, "seed=%" PRIu64, options->seed);
    if (options->has_frames)
        items[count++] = frames;
    if (options->has_seed)
        items[count++] = seed;
    for (size_t i = 0; more && i < more->count; i++)
        items[count++] = more->items[i];
    return lab_load(lab, options->path, &(struct config_overrides){items, count}, errors);
}
