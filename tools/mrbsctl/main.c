/* mrbsctl: finds the subcommand and runs it. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/util.h"
#include "daemon/config/text/nearest.h"
#include "tools/mrbsctl/commands.h"

static const struct subcommand {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} subcommands[] = {
    {"status", remote_command, "show the station, its cell, its radio and its receive levels"},
    {"stations", remote_command, "show the stations as a tree, with their rates"},
    {"links", remote_command, "show each link's SNR, MCS and retransmissions"},
    {"harq", remote_command, "show the HARQ and ARQ counters"},
    {"counters", remote_command, "show every counter"},
    {"deadlines", remote_command, "show deadline margins, CPU time by stage and the host's latency"},
    {"reload", remote_command, "read the configuration and the keys again"},
    {"log-level", remote_command, "show or set how much is logged"},
    {"capture", remote_command, "start or stop a pcapng capture of maps, bursts and feedback"},
    {"record", remote_command, "start or stop a SigMF recording of received samples"},
    {"decode", decode_command, "find the cell in a recording, and decode its maps and bursts"},
    {"key", key_command, "add, remove or list stations' keys"},
    {"doctor", doctor_command, "check whether this host can keep up with a USRP"},
    {"delay", delay_command, "measure a USRP's transmit-to-receive delay over a cable"},
    {"timing", timing_command, "print the HARQ timing of a cell, as text, JSON or SVG"},
    {"reference", reference_command, "list every setting of the configuration and lab files"},
};

static void print_help(FILE *out)
{
    fputs("Usage: mrbsctl COMMAND [OPTION]...\n"
          "Watch and steer a running mrbsd, and plan a cell.\n\nCommands:\n",
          out);
    for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
        fprintf(out, "  %-12s %s\n", subcommands[i].name, subcommands[i].summary);
    fputs("\n`mrbsctl COMMAND --help` gives a command's options, and `mrbsctl --version` the version.\n",
          out);
}

static bool has_argument(int argc, char **argv, const char *wanted)
{
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], wanted) == 0)
            return true;
    return false;
}

/* Options may stand before the subcommand, as in `mrbsctl --json status`; it is moved in front of them. */
static const struct subcommand *take_subcommand(int argc, char **argv)
{
    for (int at = 1; at < argc; at++) {
        for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++) {
            char *word = argv[at];
            if (strcmp(word, subcommands[i].name) != 0)
                continue;
            memmove(&argv[2], &argv[1], (size_t)(at - 1) * sizeof *argv);
            argv[1] = word;
            return &subcommands[i];
        }
        if (argv[1][0] != '-')
            break;
    }
    return NULL;
}

static int run(int argc, char **argv)
{
    if (has_argument(argc, argv, "--version")) {
        puts("mrbsctl " MRBS_VERSION);
        return EXIT_OK;
    }
    const struct subcommand *subcommand = take_subcommand(argc, argv);
    if (subcommand)
        return subcommand->run(argc - 1, argv + 1);
    if (has_argument(argc, argv, "--help") || has_argument(argc, argv, "-h") ||
        has_argument(argc, argv, "help")) {
        print_help(stdout);
        return EXIT_OK;
    }
    if (argc < 2 || argv[1][0] == '-') {
        print_help(stderr);
        return EXIT_USAGE;
    }
    struct nearest nearest = {.written = argv[1]};
    for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
        nearest_offer(&nearest, subcommands[i].name);
    fprintf(stderr, "mrbsctl: \"%s\" is not a command; the nearest is %s, and --help lists them all\n",
            argv[1], nearest.best);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    const int status = run(argc, argv);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    fprintf(stderr, "mrbsctl: cannot write the output: %s\n", strerror(errno));
    return EXIT_RUNTIME;
}
