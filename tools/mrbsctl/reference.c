/* mrbsctl reference. */
#include <string.h>

#include "daemon/config/schema/tables.h"
#include "tools/mrbsctl/commands.h"

int reference_command(int argc, char **argv)
{
    if (argc == 1) {
        settings_print_reference(stdout);
        return EXIT_OK;
    }
    if (strcmp(argv[1], "--help") != 0 && strcmp(argv[1], "-h") != 0) {
        fprintf(stderr, "mrbsctl reference: %s is not an option; it takes none\n", argv[1]);
        return EXIT_USAGE;
    }
    puts("Usage: mrbsctl reference\n"
         "List every setting of the configuration and lab files, with its default and range, as Markdown.");
    return EXIT_OK;
}
