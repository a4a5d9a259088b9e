#include "base/sample_ring.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char *map_twice(int fd, size_t bytes)
{
    if (ftruncate(fd, (off_t)bytes) != 0)
        return NULL;
    char *base = mmap(NULL, 2 * bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED)
        return NULL;
    for (size_t half = 0; half < 2; half++) {
        char *start = base + half * bytes;
        const char *mapped = mmap(start, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd, 0);
        if (mapped != start) {
            munmap(base, 2 * bytes);
            return NULL;
        }
    }
    return base;
}

bool sample_ring_init(struct sample_ring *ring, size_t min_capacity, struct error *error)
{
    size_t capacity = (size_t)sysconf(_SC_PAGESIZE);
    while (capacity < min_capacity)
        capacity *= 2;
    const int fd = memfd_create("mrbs-samples", MFD_CLOEXEC);
    void *memory = fd < 0 ? NULL : map_twice(fd, capacity * sizeof(cf32));
    const int cause = errno;
    if (fd >= 0)
        close(fd);
    if (!memory)
        return error_set(error, "cannot map a ring of %zu samples: %s", capacity, strerror(cause));
    *ring = (struct sample_ring){.samples = memory, .capacity = capacity};
    return true;
}

void sample_ring_free(struct sample_ring *ring)
{
    if (ring->samples)
        munmap(ring->samples, 2 * ring->capacity * sizeof(cf32));
    ring->samples = NULL;
}
