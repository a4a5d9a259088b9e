#include "radio/sigmf/recorder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/ring.h"
#include "base/util.h"
#include "radio/clock.h"
#include "radio/thread.h"

enum { QUEUE_BYTES = 32 << 20, BLOCK_SAMPLES = 16384, DESCRIPTION_SIZE = 1024 };
#define POLL_S 0.005 /* the writer polls, since waking it would cost the feeder a system call */

struct block {
    int64_t time;
    size_t count;
    cf32 samples[]; /* one channel after another */
};

struct sigmf_recorder {
    struct sigmf_paths paths;
    struct sigmf_meta meta;
    char description[DESCRIPTION_SIZE];
    int data;
    struct ring queue;
    pthread_t thread;
    atomic_bool stopping, failed;
    _Atomic uint64_t fed, written, dropped;
    struct error failure;
    union {
        cf32 floats[BLOCK_SAMPLES * MAX_ANTENNAS];
        int16_t shorts[BLOCK_SAMPLES * MAX_ANTENNAS][2];
    } packed;
};

static bool cannot_write(const char *path, struct error *error)
{
    return error_set(error, "cannot write %s: %s; %s", path, strerror(errno),
                     errno == EEXIST ? "choose another name, or remove that recording"
                                     : "check that its folder exists, is writable and has room");
}

static bool write_all(int fd, const void *buffer, size_t bytes)
{
    for (size_t done = 0; done < bytes;) {
        const ssize_t part = write(fd, (const char *)buffer + done, bytes - done);
        if (part < 0)
            return false;
        done += (size_t)part;
    }
    return true;
}

/* The old text stays until the new is whole. */
static bool save_meta(const struct sigmf_recorder *recorder, struct error *error)
{
    char draft[SIGMF_PATH_SIZE + sizeof ".new"];
    snprintf(draft, sizeof draft, "%s.new", recorder->paths.meta);
    char *text = sigmf_print(&recorder->meta, recorder->description);
    const int fd = text ? open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644) : -1;
    const bool saved = (fd >= 0 && write_all(fd, text, strlen(text)) && write_all(fd, "\n", 1) &&
                        rename(draft, recorder->paths.meta) == 0) ||
                       cannot_write(draft, error);
    if (fd >= 0)
        close(fd);
    if (fd >= 0 && !saved)
        unlink(draft);
    free(text);
    return saved;
}

/* The metadata learns of a gap before the data has it, so that the files never tell a wrong time. */
static bool note_time(struct sigmf_recorder *recorder, int64_t time)
{
    struct sigmf_meta *meta = &recorder->meta;
    const int64_t written = (int64_t)recorder->written;
    if (meta->capture_count > 0) {
        const struct sigmf_capture *last = &meta->captures[meta->capture_count - 1];
        const int64_t unbroken = last->time + (written - last->first);
        if (time <= unbroken)
            return time == unbroken ||
                   error_set(&recorder->failure, "%s ends where the time went back", recorder->paths.data);
    }
    if (meta->capture_count == SIGMF_MAX_CAPTURES)
        return error_set(&recorder->failure, "%s ends after %d gaps; record to a faster disk",
                         recorder->paths.data, SIGMF_MAX_CAPTURES);
    meta->captures[meta->capture_count++] = (struct sigmf_capture){written, time};
    return save_meta(recorder, &recorder->failure);
}

static int16_t to_short(float part)
{
    const float scaled = isnan(part) ? 0 : part * SIGMF_CI16_FULL_SCALE;
    return (int16_t)lrintf(CLAMP(scaled, (float)INT16_MIN, (float)INT16_MAX));
}

static void pack(struct sigmf_recorder *recorder, const struct block *block)
{
    const size_t stride = recorder->meta.info.channels;
    for (size_t channel = 0; channel < stride; channel++) {
        const cf32 *in = block->samples + channel * block->count;
        for (size_t i = 0; i < block->count; i++) {
            if (recorder->meta.info.format == SIGMF_CF32) {
                recorder->packed.floats[i * stride + channel] = in[i];
            } else {
                recorder->packed.shorts[i * stride + channel][0] = to_short(crealf(in[i]));
                recorder->packed.shorts[i * stride + channel][1] = to_short(cimagf(in[i]));
            }
        }
    }
}

static bool write_block(struct sigmf_recorder *recorder, const struct block *block)
{
    if (!note_time(recorder, block->time))
        return false;
    pack(recorder, block);
    const size_t sample_bytes = sigmf_sample_bytes(&recorder->meta.info);
    if (write_all(recorder->data, &recorder->packed, block->count * sample_bytes))
        return true;
    cannot_write(recorder->paths.data, &recorder->failure);
    if (ftruncate(recorder->data, (off_t)(recorder->written * sample_bytes)) != 0)
        cannot_write(recorder->paths.data, &recorder->failure);
    return false;
}

static void *write_out(void *argument)
{
    struct sigmf_recorder *recorder = argument;
    for (bool last = false; !last;) {
        radio_sleep_s(POLL_S);
        last = recorder->stopping;
        for (const struct block *block; (block = ring_peek(&recorder->queue, NULL));
             ring_release(&recorder->queue)) {
            recorder->failed = recorder->failed || !write_block(recorder, block);
            *(recorder->failed ? &recorder->dropped : &recorder->written) += block->count;
        }
    }
    struct error unreported; /* only the length is new, and the recording is valid without it */
    recorder->meta.min_samples = (int64_t)recorder->written;
    save_meta(recorder, &unreported);
    return NULL;
}

static bool create_files(struct sigmf_recorder *recorder, struct error *error)
{
    const struct sigmf_paths *paths = &recorder->paths;
    if (access(paths->meta, F_OK) == 0) {
        errno = EEXIST;
        return cannot_write(paths->meta, error);
    }
    recorder->data = open(paths->data, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    return recorder->data >= 0 ? save_meta(recorder, error) : cannot_write(paths->data, error);
}

static bool start(struct sigmf_recorder *recorder, const char *stem, struct error *error)
{
    const struct sigmf_info *info = &recorder->meta.info;
    if (info->channels < 1 || info->channels > MAX_ANTENNAS || !(info->rate_hz >= 1))
        return error_set(error, "cannot record %u channels at %g Hz", info->channels, info->rate_hz);
    if (!sigmf_find_paths(stem, &recorder->paths, error) ||
        !ring_init(&recorder->queue, QUEUE_BYTES, error) || !create_files(recorder, error))
        return false;
    explicit_bzero(recorder->queue.memory, recorder->queue.capacity); /* so that feeding faults no page in */
    const int cause = radio_thread_start(&recorder->thread, "recorder", write_out, recorder);
    return cause == 0 || error_set(error, "cannot start the recorder's thread: %s", strerror(cause));
}

static void release(struct sigmf_recorder *recorder)
{
    if (recorder->data >= 0)
        close(recorder->data);
    ring_free(&recorder->queue);
    free(recorder);
}

struct sigmf_recorder *sigmf_recorder_start(const char *stem, const struct sigmf_info *info,
                                            const char *description, struct error *error)
{
    struct sigmf_recorder *recorder = calloc(1, sizeof *recorder);
    if (!recorder) {
        error_set(error, "cannot record: out of memory");
        return NULL;
    }
    recorder->meta.info = *info;
    recorder->data = -1;
    snprintf(recorder->description, sizeof recorder->description, "%s", description);
    if (start(recorder, stem, error))
        return recorder;
    if (recorder->data >= 0) {
        unlink(recorder->paths.data);
        unlink(recorder->paths.meta);
    }
    release(recorder);
    return NULL;
}

void sigmf_record(struct sigmf_recorder *recorder, int64_t time, const cf32 *const channels[MAX_ANTENNAS],
                  size_t count)
{
    const size_t channel_count = recorder->meta.info.channels;
    recorder->fed += count;
    for (size_t done = 0, part; done < count; done += part) {
        part = MIN(count - done, (size_t)BLOCK_SAMPLES);
        const size_t bytes = sizeof(struct block) + part * channel_count * sizeof(cf32);
        struct block *block = recorder->failed ? NULL : ring_reserve(&recorder->queue, bytes);
        if (!block) {
            recorder->dropped += part;
            continue;
        }
        block->time = time + (int64_t)done;
        block->count = part;
        for (size_t channel = 0; channel < channel_count; channel++)
            memcpy(block->samples + channel * part, channels[channel] + done, part * sizeof(cf32));
        ring_commit(&recorder->queue, bytes);
    }
}

void sigmf_recorder_drain(const struct sigmf_recorder *recorder)
{
    while (recorder->written + recorder->dropped < recorder->fed)
        radio_sleep_s(POLL_S);
}

struct sigmf_recorder_status sigmf_recorder_status(const struct sigmf_recorder *recorder)
{
    return (struct sigmf_recorder_status){recorder->written, recorder->dropped, recorder->failed};
}

bool sigmf_recorder_stop(struct sigmf_recorder *recorder, struct error *error)
{
    if (!recorder)
        return true;
    recorder->stopping = true;
    pthread_join(recorder->thread, NULL);
    const bool whole = !recorder->failed;
    if (!whole)
        *error = recorder->failure;
    release(recorder);
    return whole;
}
