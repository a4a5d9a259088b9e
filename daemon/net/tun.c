#include "daemon/net/tun.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/ring.h"
#include "daemon/engine/thread.h"
#include "mac/mac.h"

enum { RING_BYTES = 1 << 20, READS_A_TURN = 64 };

struct tun {
    int fd, wake;
    struct thread thread;
    struct ring from_host, to_host;
    bool unflushed;
    atomic_bool stopping;
    atomic_int failure; /* an errno */
    _Atomic uint64_t drops;
};

static void read_packets(struct tun *tun)
{
    uint8_t packet[MAX_PACKET_BYTES + 1];
    for (unsigned i = 0; i < READS_A_TURN; i++) {
        const ssize_t bytes = read(tun->fd, packet, sizeof packet);
        if (bytes < 0) {
            if (errno != EAGAIN && errno != EINTR)
                tun->failure = errno;
            return;
        }
        tun->drops += bytes > MAX_PACKET_BYTES || !ring_push(&tun->from_host, packet, (size_t)bytes);
    }
}

static void write_packets(struct tun *tun)
{
    eventfd_t count;
    eventfd_read(tun->wake, &count);
    size_t bytes;
    for (const void *packet; (packet = ring_peek(&tun->to_host, &bytes)); ring_release(&tun->to_host))
        tun->drops += write(tun->fd, packet, bytes) < 0;
}

static void *carry(void *argument)
{
    struct tun *tun = argument;
    struct pollfd sources[] = {{.fd = tun->fd, .events = POLLIN}, {.fd = tun->wake, .events = POLLIN}};
    while (!tun->stopping && !tun->failure) {
        if (poll(sources, 2, -1) <= 0)
            continue;
        if (sources[0].revents)
            read_packets(tun);
        if (sources[1].revents)
            write_packets(tun);
    }
    return NULL;
}

struct tun *tun_start(int fd, struct error *error)
{
    struct tun *tun = calloc(1, sizeof *tun);
    const int wake = tun ? eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK) : -1;
    if (wake < 0) {
        error_set(error, "cannot serve the TUN interface: %s", strerror(errno));
        free(tun);
        close(fd);
        return NULL;
    }
    tun->fd = fd;
    tun->wake = wake;
    if (ring_init(&tun->from_host, RING_BYTES, error) && ring_init(&tun->to_host, RING_BYTES, error) &&
        thread_start(&tun->thread, "mrbs-tun", carry, tun, error))
        return tun;
    tun_stop(tun);
    return NULL;
}

void tun_stop(struct tun *tun)
{
    if (!tun)
        return;
    tun->stopping = true;
    eventfd_write(tun->wake, 1);
    thread_join(&tun->thread);
    close(tun->wake);
    close(tun->fd);
    ring_free(&tun->from_host);
    ring_free(&tun->to_host);
    free(tun);
}

uint64_t tun_drops(const struct tun *tun)
{
    return tun->drops;
}

bool tun_alive(const struct tun *tun, struct error *error)
{
    const int failure = tun->failure;
    return failure == 0 || error_set(error, "net.tun: the interface is gone (%s); a restart makes it anew",
                                     strerror(failure));
}

const uint8_t *tun_peek(struct tun *tun, size_t *bytes)
{
    return ring_peek(&tun->from_host, bytes);
}

void tun_release(struct tun *tun)
{
    ring_release(&tun->from_host);
}

void tun_write(struct tun *tun, const uint8_t *packet, size_t bytes)
{
    tun->drops += !ring_push(&tun->to_host, packet, bytes);
    tun->unflushed = true;
}

void tun_flush(struct tun *tun)
{
    if (tun->unflushed)
        eventfd_write(tun->wake, 1);
    tun->unflushed = false;
}
