/* Requests on the control socket: what is accepted comes back the same through the client's side. */
#include <string.h>

#include "daemon/control/request.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct request first;
    struct request second;
    struct error error;
    if (!request_parse(&first, (const char *)data, size, &error))
        return 0;
    char *line = request_format(&first);
    require(line && request_parse(&second, line, strlen(line), &error));
    require(first.command == second.command && strcmp(first.argument, second.argument) == 0);
    free(line);
    return 0;
}
