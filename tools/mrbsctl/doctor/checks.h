/* What `mrbsctl doctor` looks at. No check changes anything or touches a radio. The main thread only. */
#pragma once

#include <jansson.h>

#include "base/error.h"

enum verdict { VERDICT_OK, VERDICT_WARNING, VERDICT_UNKNOWN };

struct patient {
    const char *root; /* stands before /proc, /sys and /usr; empty for this host */
    double seconds;   /* to time wake-ups for */
};

struct finding {
    struct error found;
    struct error remedy; /* empty if all is well */
    json_t *figures;     /* new, or NULL */
};

/* Each fills in a zeroed finding. */
enum verdict check_governor(const struct patient *patient, struct finding *finding);
enum verdict check_priority(const struct patient *patient, struct finding *finding);
enum verdict check_memory_lock(const struct patient *patient, struct finding *finding);
enum verdict check_socket_buffers(const struct patient *patient, struct finding *finding);
enum verdict check_usb_buffers(const struct patient *patient, struct finding *finding);
enum verdict check_images(const struct patient *patient, struct finding *finding);
enum verdict check_wakeup(const struct patient *patient, struct finding *finding);
