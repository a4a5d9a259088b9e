#include "bench/deadline/tape.h"

#include <errno.h>
#include <simde/x86/sse2.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/util.h"

#define FULL_SCALE 32767.0F

enum {
    PIECE_SAMPLES = 4096,
    SAMPLE_BYTES = 2 * sizeof(int16_t),
    USUAL_ENTRY_FRAMES = 400,
    LINE_VALUES = 32,
    AHEAD_VALUES = 2048,
};

/* A stretch of samples that are all kept or all not. */
struct piece {
    size_t count;
    bool kept;
    off_t offset;
};

static size_t kept_samples(const struct tape *tape)
{
    return tape->geometry.frame_samples - tape->first;
}

/* Memory files that outgrow the host would bring the out-of-memory killer, and not an error. */
static bool fits_in_memory(const struct tape *tape, struct error *error)
{
    const double frame_mb = (double)(kept_samples(tape) * SAMPLE_BYTES * tape->geometry.antennas) / 1e6;
    const double needed_mb = frame_mb * (tape->frames + USUAL_ENTRY_FRAMES);
    const double host_mb = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE) / 1e6;
    return needed_mb < host_mb / 2 ||
           error_set(error,
                     "the samples of %u frames need %.0f MB, over half of this host's memory; lower --frames",
                     tape->frames, needed_mb);
}

bool tape_open(struct tape *tape, const struct cell_config *cell, unsigned frames, struct error *error)
{
    *tape = (struct tape){.frames = frames, .files = {-1, -1}};
    const struct geometry *geometry = &tape->geometry;
    if (!geometry_init(&tape->geometry, cell, error))
        return false;
    if (geometry->duplex == DUPLEX_TDD)
        tape->first = geometry->start[geometry->first_ul] - geometry->symbol_samples;
    if (!fits_in_memory(tape, error))
        return false;
    for (unsigned antenna = 0; antenna < geometry->antennas; antenna++) {
        tape->files[antenna] = memfd_create("mrbs-tape", MFD_CLOEXEC);
        if (tape->files[antenna] < 0)
            return error_set(error, "cannot make a memory file for the samples: %s", strerror(errno));
    }
    const size_t steps = ((size_t)TAPE_MAX_ENTRY_FRAMES + frames + 2) * geometry->subframes;
    tape->journal_bytes = sizeof *tape->journal + steps * sizeof(struct tape_step);
    void *journal =
        mmap(NULL, tape->journal_bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (journal == MAP_FAILED)
        return error_set(error, "no memory for a journal of %u frames; lower --frames", frames);
    tape->journal = journal;
    return true;
}

void tape_close(struct tape *tape)
{
    for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
        if (tape->files[antenna] >= 0)
            close(tape->files[antenna]);
    }
    if (tape->journal)
        munmap(tape->journal, tape->journal_bytes);
}

static struct piece piece_at(const struct tape *tape, int64_t time, size_t most)
{
    if (time < 0)
        return (struct piece){.count = MIN(most, (size_t)-time)};
    const size_t frame = (size_t)time / tape->geometry.frame_samples;
    const size_t place = (size_t)time % tape->geometry.frame_samples;
    if (place < tape->first)
        return (struct piece){.count = MIN(most, tape->first - place)};
    most = MIN(most, (size_t)PIECE_SAMPLES);
    return (struct piece){MIN(most, tape->geometry.frame_samples - place), true,
                          (off_t)((frame * kept_samples(tape) + place - tape->first) * SAMPLE_BYTES)};
}

void tape_quantise(const cf32 *samples, size_t count, int16_t *values)
{
    const float *parts = (const float *)samples;
    const simde__m128 scale = simde_mm_set1_ps(FULL_SCALE);
    size_t i = 0;
    for (; i + 8 <= 2 * count; i += 8) {
        const simde__m128i low = simde_mm_cvtps_epi32(simde_mm_mul_ps(simde_mm_loadu_ps(parts + i), scale));
        const simde__m128i high =
            simde_mm_cvtps_epi32(simde_mm_mul_ps(simde_mm_loadu_ps(parts + i + 4), scale));
        simde_mm_storeu_si128((simde__m128i *)(values + i), simde_mm_packs_epi32(low, high));
    }
    for (; i < 2 * count; i++)
        values[i] = (int16_t)lrintf(CLAMP(parts[i], -1, 1) * FULL_SCALE);
}

static void restore(const int16_t *values, size_t count, cf32 *samples)
{
    float *parts = (float *)samples;
    for (size_t line = 0; line < 2 * count; line += LINE_VALUES) {
        /* Unlike a device's, these samples are in no cache, and the CPU looks ahead only within a page. */
        __builtin_prefetch(values + line + AHEAD_VALUES);
        for (size_t i = line; i < MIN(line + LINE_VALUES, 2 * count); i++)
            parts[i] = (float)values[i] * (1 / FULL_SCALE);
    }
}

static bool put_piece(int file, struct piece piece, cf32 *samples)
{
    int16_t values[2 * PIECE_SAMPLES];
    if (!piece.kept) {
        memset(samples, 0, piece.count * sizeof *samples);
        return true;
    }
    tape_quantise(samples, piece.count, values);
    restore(values, piece.count, samples);
    return pwrite(file, values, piece.count * SAMPLE_BYTES, piece.offset) ==
           (ssize_t)piece.count * SAMPLE_BYTES;
}

bool tape_put(const struct tape *tape, int64_t time, cf32 *const samples[MAX_ANTENNAS], size_t count)
{
    for (size_t done = 0; done < count;) {
        const struct piece piece = piece_at(tape, time + (int64_t)done, count - done);
        for (unsigned antenna = 0; antenna < tape->geometry.antennas; antenna++) {
            if (!put_piece(tape->files[antenna], piece, samples[antenna] + done))
                return false;
        }
        done += piece.count;
    }
    return true;
}

bool tape_view_open(struct tape_view *view, const struct tape *tape, struct error *error)
{
    *view = (struct tape_view){.tape = tape};
    for (unsigned antenna = 0; antenna < tape->geometry.antennas; antenna++) {
        const size_t bytes = (size_t)lseek(tape->files[antenna], 0, SEEK_END);
        void *values = mmap(NULL, bytes, PROT_READ, MAP_SHARED | MAP_POPULATE, tape->files[antenna], 0);
        if (values == MAP_FAILED)
            return error_set(error, "cannot map the recorded samples: %s; lower --frames", strerror(errno));
        view->values[antenna] = values;
        view->bytes[antenna] = bytes;
        /* A hypervisor may take a fault of its own on the first touch, and charge it to the replay. */
        for (size_t at = 0; at < bytes; at += (size_t)sysconf(_SC_PAGESIZE))
            (void)((volatile const char *)values)[at];
    }
    return true;
}

void tape_view_close(struct tape_view *view)
{
    for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
        if (view->values[antenna])
            munmap(view->values[antenna], view->bytes[antenna]);
    }
}

static void get_piece(const struct tape_view *view, unsigned antenna, struct piece piece, cf32 *samples)
{
    const size_t offset = MIN((size_t)piece.offset, view->bytes[antenna]);
    const size_t found = piece.kept ? MIN(piece.count, (view->bytes[antenna] - offset) / SAMPLE_BYTES) : 0;
    restore(view->values[antenna] + offset / sizeof(int16_t), found, samples);
    memset(samples + found, 0, (piece.count - found) * sizeof *samples);
}

void tape_get(const struct tape_view *view, int64_t time, cf32 *const samples[MAX_ANTENNAS], size_t count)
{
    for (size_t done = 0; done < count;) {
        const struct piece piece = piece_at(view->tape, time + (int64_t)done, count - done);
        for (unsigned antenna = 0; antenna < view->tape->geometry.antennas; antenna++)
            get_piece(view, antenna, piece, samples[antenna] + done);
        done += piece.count;
    }
}

/* FNV-1a, a word at a time. */
static uint64_t mix(uint64_t digest, uint64_t word)
{
    return (digest ^ word) * UINT64_C(0x100000001b3);
}

static uint64_t mix_plan(uint64_t digest, const struct plan *plan, bool heard)
{
    for (unsigned i = 0; i < plan->count; i++) {
        const struct signal *signal = &plan->signals[i];
        digest = mix(digest, signal->kind << 16 | signal->allocation.pru << 8 | signal->allocation.prus);
        if (signal->kind == SIGNAL_BURST)
            digest = mix(digest, burst_bits(signal->burst.format.size));
        if (heard)
            digest = mix(digest, signal->result.ok);
    }
    return digest;
}

uint64_t tape_digest(const struct station_step *step)
{
    return mix_plan(mix_plan((uint64_t)step->t, step->heard, true), step->sent, false);
}
