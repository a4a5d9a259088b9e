/* mrbs-bench: finds the subcommand and turns its outcome into output and an exit status. */
#include <stdio.h>
#include <string.h>

#include "base/util.h"
#include "bench/command.h"
#include "phy/cpu.h"

static const struct command *const commands[] = {&air_command,       &bler_command,    &curves_command,
                                                 &deadline_command,  &kernels_command, &receiver_command,
                                                 &scheduler_command, &tiles_command};

static enum exit_status print_version(void)
{
    puts("mrbs-bench " MRBS_VERSION);
    return EXIT_OK;
}

static enum exit_status print_help(void)
{
    puts("Usage: mrbs-bench COMMAND [OPTION]...\nMeasures the code that mrbsd runs.\n");
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        printf("  %-10s %s\n", commands[i]->name, commands[i]->summary);
    puts("\nEach command takes --help, --version and --json.");
    return EXIT_OK;
}

static enum exit_status run(const struct command *command, bool json, struct error *error)
{
    json_t *report = json_pack("{ss}", "simd", cpu_level_name(cpu_level()));
    const enum exit_status status = command->run(report, json, error);
    if (status == EXIT_OK && json) {
        json_dumpf(report, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
        putchar('\n');
    }
    json_decref(report);
    return status;
}

static enum exit_status start(const struct command *command, int argc, char **argv, struct error *error)
{
    const enum request request = command_parse(command, argc, argv, error);
    switch (request) {
    case REQUEST_HELP:
        command_print_help(command);
        return EXIT_OK;
    case REQUEST_VERSION:
        return print_version();
    case REQUEST_INVALID:
        return EXIT_USAGE;
    default:
        return run(command, request == REQUEST_JSON, error);
    }
}

static enum exit_status dispatch(int argc, char **argv, struct error *error)
{
    if (argc < 2) {
        error_set(error, "no command given; mrbs-bench --help lists them");
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--help") == 0)
        return print_help();
    if (strcmp(argv[1], "--version") == 0)
        return print_version();
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        if (strcmp(argv[1], commands[i]->name) == 0)
            return start(commands[i], argc - 1, argv + 1, error);
    error_set(error, "\"%s\" is not a command; mrbs-bench --help lists them", argv[1]);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    struct error error;
    enum exit_status status = dispatch(argc, argv, &error);
    if (status == EXIT_OK && (fflush(stdout) != 0 || ferror(stdout))) {
        error_set(&error, "cannot write to standard output; check where it leads");
        status = EXIT_RUNTIME;
    }
    if (status != EXIT_OK)
        fprintf(stderr, "mrbs-bench: %s\n", error.message);
    return (int)status;
}
