#include "radio/sigmf/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"

enum { CHUNK_SAMPLES = 16384, MAX_META_BYTES = 64 << 20 };

struct sigmf_reader {
    struct sigmf_paths paths;
    struct sigmf_meta meta;
    int data;
    int64_t samples, next;
    size_t capture;
    union {
        cf32 floats[CHUNK_SAMPLES * MAX_ANTENNAS];
        int16_t shorts[CHUNK_SAMPLES * MAX_ANTENNAS][2];
    } chunk;
};

/* -1 on failure. */
static int open_file(const char *path, int64_t *bytes, struct error *error)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK); /* a pipe would wait for a writer */
    struct stat status;
    if (fd < 0) {
        error_set(error,
                  "cannot open %s: %s; a recording is a .sigmf-meta and a .sigmf-data file of one name", path,
                  strerror(errno));
    } else if (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode)) {
        error_set(error, "%s is not an ordinary file; name a recording", path);
        close(fd);
    } else {
        *bytes = status.st_size;
        return fd;
    }
    return -1;
}

static bool read_at(int fd, const char *path, void *buffer, size_t bytes, int64_t place, struct error *error)
{
    for (size_t done = 0; done < bytes;) {
        const ssize_t part = pread(fd, (char *)buffer + done, bytes - done, place + (int64_t)done);
        if (part <= 0)
            return error_set(error, "cannot read %s: %s", path,
                             part ? strerror(errno) : "it was truncated meanwhile");
        done += (size_t)part;
    }
    return true;
}

static bool load_meta(struct sigmf_reader *reader, struct error *error)
{
    const char *path = reader->paths.meta;
    int64_t bytes;
    const int fd = open_file(path, &bytes, error);
    if (fd < 0)
        return false;
    char *text = bytes <= MAX_META_BYTES ? malloc((size_t)bytes + 1) : NULL;
    struct error fault;
    bool loaded = text ? read_at(fd, path, text, (size_t)bytes, 0, error)
                       : error_set(error, "%s is too large to be metadata; are the two files swapped?", path);
    if (loaded && !sigmf_parse(text, (size_t)bytes, &reader->meta, &fault))
        loaded = error_set(error, "%s: %s", path, fault.message);
    free(text);
    close(fd);
    return loaded;
}

static bool check_hash(struct sigmf_reader *reader, int64_t bytes, struct error *error)
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool read = (context && EVP_DigestInit_ex(context, EVP_sha512(), NULL)) ||
                error_set(error, "cannot check %s: libcrypto has no SHA-512", reader->paths.data);
    for (int64_t place = 0; read && place < bytes; place += sizeof reader->chunk) {
        const size_t part = MIN((size_t)(bytes - place), sizeof reader->chunk);
        read = read_at(reader->data, reader->paths.data, &reader->chunk, part, place, error);
        EVP_DigestUpdate(context, &reader->chunk, part);
    }
    uint8_t hash[SIGMF_SHA512_DIGITS / 2] = {0};
    if (read)
        EVP_DigestFinal_ex(context, hash, NULL);
    EVP_MD_CTX_free(context);
    char digits[SIGMF_SHA512_DIGITS + 1];
    for (size_t i = 0; i < sizeof hash; i++)
        snprintf(digits + 2 * i, 3, "%02x", hash[i]);
    return read && (strcasecmp(digits, reader->meta.sha512) == 0 ||
                    error_set(error,
                              "%s does not match its core:sha512: it is truncated, altered or of another "
                              "recording; copy both files again",
                              reader->paths.data));
}

static bool open_data(struct sigmf_reader *reader, struct error *error)
{
    const char *path = reader->paths.data;
    int64_t bytes;
    reader->data = open_file(path, &bytes, error);
    if (reader->data < 0)
        return false;
    const int64_t sample_bytes = (int64_t)sigmf_sample_bytes(&reader->meta.info);
    reader->samples = bytes / sample_bytes;
    if (bytes == 0)
        return error_set(error, "%s is empty; record again", path);
    if (bytes % sample_bytes != 0 || reader->samples < reader->meta.min_samples)
        return error_set(
            error,
            "%s is truncated, or does not match its metadata: it has %lld bytes, for %lld or more "
            "whole samples of %lld bytes; copy it again, or correct core:datatype and "
            "core:num_channels",
            path, (long long)bytes, (long long)reader->meta.min_samples, (long long)sample_bytes);
    posix_fadvise(reader->data, 0, 0, POSIX_FADV_SEQUENTIAL);
    return !reader->meta.sha512[0] || check_hash(reader, bytes, error);
}

struct sigmf_reader *sigmf_open(const char *path, struct error *error)
{
    struct sigmf_reader *reader = calloc(1, sizeof *reader);
    if (!reader) {
        error_set(error, "cannot open %s: out of memory", path);
        return NULL;
    }
    reader->data = -1;
    if (sigmf_find_paths(path, &reader->paths, error) && load_meta(reader, error) && open_data(reader, error))
        return reader;
    sigmf_close(reader);
    return NULL;
}

void sigmf_close(struct sigmf_reader *reader)
{
    if (reader && reader->data >= 0)
        close(reader->data);
    free(reader);
}

const struct sigmf_info *sigmf_reader_info(const struct sigmf_reader *reader)
{
    return &reader->meta.info;
}

int64_t sigmf_reader_samples(const struct sigmf_reader *reader)
{
    return reader->samples;
}

static void unpack(const struct sigmf_reader *reader, size_t channel, cf32 *out, size_t count)
{
    const size_t stride = reader->meta.info.channels;
    if (reader->meta.info.format == SIGMF_CF32) {
        for (size_t i = 0; i < count; i++)
            out[i] = reader->chunk.floats[i * stride + channel];
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const int16_t *parts = reader->chunk.shorts[i * stride + channel];
        out[i] = ((float)parts[0] + I * (float)parts[1]) * (1 / SIGMF_CI16_FULL_SCALE);
    }
}

bool sigmf_read(struct sigmf_reader *reader, cf32 *const channels[MAX_ANTENNAS], size_t *count, int64_t *time,
                struct error *error)
{
    const struct sigmf_meta *meta = &reader->meta;
    while (reader->capture + 1 < meta->capture_count &&
           meta->captures[reader->capture + 1].first <= reader->next)
        reader->capture++;
    const struct sigmf_capture *capture = &meta->captures[reader->capture];
    const int64_t end = reader->capture + 1 < meta->capture_count ? capture[1].first : reader->samples;
    *count = MIN(*count, (size_t)MIN(end - reader->next, CHUNK_SAMPLES));
    *time = capture->time + (reader->next - capture->first);
    const size_t sample_bytes = sigmf_sample_bytes(&meta->info);
    if (!read_at(reader->data, reader->paths.data, &reader->chunk, *count * sample_bytes,
                 reader->next * (int64_t)sample_bytes, error))
        return false;
    for (size_t channel = 0; channel < meta->info.channels; channel++) {
        if (channels[channel])
            unpack(reader, channel, channels[channel], *count);
    }
    reader->next += (int64_t)*count;
    return true;
}
