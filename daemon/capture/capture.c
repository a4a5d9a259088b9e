#include "daemon/capture/capture.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bits.h"
#include "base/util.h"

/* pcapng's numbers. Its blocks may be in either byte order; these are big-endian. */
enum {
    SECTION_HEADER_BLOCK = 0x0a0d0d0a,
    INTERFACE_BLOCK = 1,
    ENHANCED_PACKET_BLOCK = 6,
    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    /* This link type opens each packet with the name of its dissector, so it takes none of the users'
       numbers. */
    LINKTYPE_WIRESHARK_UPPER_PDU = 252,
    DISSECTOR_NAME_TAG = 12,
};

enum {
    RECORD_VERSION = 1,
    MAX_HEAD_BYTES = 64 + NAME_SIZE,
    MAX_BLOCK_BYTES = 64 + MAX_HEAD_BYTES + MAX_BURST_BYTES,
    BUFFER_BYTES = 1 << 18,
    FLUSH_US = 250000, /* so that a slow capture can be read while it grows */
};

/* A record's kind is its place here. */
static const enum mac_event_kind kinds[] = {MAC_MAP_SENT, MAC_BURST_SENT, MAC_BURST_RECEIVED,
                                            MAC_FEEDBACK_SENT, MAC_AGGREGATED_SENT};

struct capture {
    char path[PATH_MAX];
    int fd;
    int failure; /* an errno, or 0 */
    struct geometry geometry;
    enum security_mode security;
    off_t written_bytes;
    int64_t flushed_us;
    struct bit_writer pending; /* whole blocks */
    uint8_t buffer[BUFFER_BYTES];
};

static size_t kind_of(const struct mac_event *event)
{
    size_t kind = 0;
    while (kind < ARRAY_SIZE(kinds) && kinds[kind] != event->kind)
        kind++;
    return kind;
}

bool capture_wants(const struct mac_event *event)
{
    return kind_of(event) < ARRAY_SIZE(kinds);
}

static bool healthy(const struct capture *capture, struct error *error)
{
    return !capture->failure ||
           error_set(error, "cannot write the capture %s: %s; make room or choose another path",
                     capture->path, strerror(capture->failure));
}

static void flush(struct capture *capture)
{
    const size_t bytes = bits_written_bytes(&capture->pending);
    for (size_t done = 0; done < bytes && !capture->failure;) {
        const ssize_t count = write(capture->fd, capture->buffer + done, bytes - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            capture->failure = errno;
    }
    capture->pending = bits_writer(capture->buffer, sizeof capture->buffer);
    if (!capture->failure) {
        capture->written_bytes += (off_t)bytes;
        return;
    }
    /* Half a block would spoil the file. A pipe or a device cannot be cut, and nothing more can be done for
     * it. */
    while (ftruncate(capture->fd, capture->written_bytes) != 0 && errno == EINTR)
        continue;
}

static size_t begin_block(struct bit_writer *writer, uint32_t type)
{
    const size_t start = bits_written_bytes(writer);
    bits_put(writer, type, 32);
    bits_put(writer, 0, 32);
    return start;
}

/* A block's length stands at both its ends. */
static void end_block(struct bit_writer *writer, size_t start)
{
    while (bits_written_bytes(writer) % 4 != 0)
        bits_put(writer, 0, 8);
    const size_t length = bits_written_bytes(writer) + 4 - start;
    struct bit_writer opening = bits_writer(writer->data + start + 4, 4);
    bits_put(&opening, length, 32);
    bits_put(writer, length, 32);
}

static void put_file_head(struct bit_writer *writer)
{
    const size_t section = begin_block(writer, SECTION_HEADER_BLOCK);
    bits_put(writer, BYTE_ORDER_MAGIC, 32);
    bits_put(writer, 1, 16); /* version 1.0 */
    bits_put(writer, 0, 16);
    bits_put(writer, UINT64_MAX, 64); /* of unknown length */
    end_block(writer, section);

    const size_t interface = begin_block(writer, INTERFACE_BLOCK);
    bits_put(writer, LINKTYPE_WIRESHARK_UPPER_PDU, 16);
    bits_put(writer, 0, 16);
    bits_put(writer, 0, 32); /* packets are never cut short */
    end_block(writer, interface);
}

struct capture *capture_open(const char *path, const struct network_config *network, struct error *error)
{
    struct geometry geometry;
    if (!geometry_init(&geometry, &network->cell, error))
        return NULL;
    struct capture *capture = calloc(1, sizeof *capture);
    if (!capture) {
        error_set(error, "cannot start the capture %s: out of memory", path);
        return NULL;
    }
    snprintf(capture->path, sizeof capture->path, "%s", path);
    capture->geometry = geometry;
    capture->security = network->security;
    capture->pending = bits_writer(capture->buffer, sizeof capture->buffer);
    capture->fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    capture->failure = capture->fd < 0 ? errno : 0;
    put_file_head(&capture->pending);
    if (!capture->failure)
        flush(capture);
    if (!capture->failure)
        return capture;
    capture_close(capture, error);
    return NULL;
}

static void put_record_head(struct bit_writer *writer, const struct capture *capture, const char *station,
                            const struct mac_event *event)
{
    static const char dissector[] = "mrbs"; /* four bytes, so it needs no padding */
    bits_put(writer, DISSECTOR_NAME_TAG, 16);
    bits_put(writer, strlen(dissector), 16);
    bits_put_bytes(writer, dissector, strlen(dissector));
    bits_put(writer, 0, 32); /* no more tags */

    const size_t name_bytes = strnlen(station, NAME_SIZE - 1);
    bits_put(writer, RECORD_VERSION, 8);
    bits_put(writer, kind_of(event), 4);
    bits_put(writer, event->direction, 1);
    bits_put(writer, capture->security, 3);
    bits_put(writer, (uint64_t)geometry_frame(&capture->geometry, event->t), 32);
    bits_put(writer, geometry_index(&capture->geometry, event->t), 8);
    bits_put(writer, event->station, 16);
    bits_put(writer, event->tag, 16);
    bits_put(writer, event->attempt, 8);
    bits_put(writer, event->value, 8);
    bits_put(writer, event->allocation.pru, 8);
    bits_put(writer, event->allocation.prus, 8);
    bits_put(writer, event->allocation.subframes, 8);
    bits_put(writer, name_bytes, 8);
    bits_put_bytes(writer, station, name_bytes);
}

bool capture_write(struct capture *capture, const char *station, int64_t time_us,
                   const struct mac_event *event, struct error *error)
{
    if (capture->failure || !capture_wants(event))
        return healthy(capture, error);
    uint8_t head[MAX_HEAD_BYTES];
    struct bit_writer head_writer = bits_writer(head, sizeof head);
    put_record_head(&head_writer, capture, station, event);
    const size_t head_bytes = bits_written_bytes(&head_writer);
    const size_t data_bytes = event->data ? MIN(event->bytes, (size_t)MAX_BURST_BYTES) : 0;

    struct bit_writer *writer = &capture->pending;
    const size_t block = begin_block(writer, ENHANCED_PACKET_BLOCK);
    bits_put(writer, 0, 32); /* the interface */
    bits_put(writer, (uint64_t)time_us, 64);
    bits_put(writer, head_bytes + data_bytes, 32); /* as captured, and as it was */
    bits_put(writer, head_bytes + data_bytes, 32);
    bits_put_bytes(writer, head, head_bytes);
    if (data_bytes > 0)
        bits_put_bytes(writer, event->data, data_bytes);
    end_block(writer, block);

    if (bits_free_bytes(writer) < MAX_BLOCK_BYTES || time_us - capture->flushed_us >= FLUSH_US) {
        capture->flushed_us = time_us;
        flush(capture);
    }
    return healthy(capture, error);
}

bool capture_close(struct capture *capture, struct error *error)
{
    if (!capture)
        return true;
    if (!capture->failure)
        flush(capture);
    if (capture->fd >= 0 && close(capture->fd) != 0 && !capture->failure)
        capture->failure = errno;
    const bool complete = healthy(capture, error);
    free(capture);
    return complete;
}
