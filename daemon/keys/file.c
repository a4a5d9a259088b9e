/* Reads a key file with the care due to a secret, and edits it in one step. */
#include "daemon/keys/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

struct key_file {
    char *text;
    size_t bytes;
    struct stat status;
};

static bool read_open_file(int fd, struct key_file *file, const char *path, struct error *error)
{
    if (fstat(fd, &file->status) != 0 || !S_ISREG(file->status.st_mode) ||
        file->status.st_size > KEYS_MAX_FILE_BYTES)
        return error_set(error, "%s: not a file of at most 1 MiB; name one that `mrbsctl key add` made",
                         path);
    if (file->status.st_mode & (S_IRWXG | S_IRWXO))
        return error_set(error, "%s: others than its owner can use this key file; run `chmod 600` on it",
                         path);
    file->bytes = (size_t)file->status.st_size;
    file->text = malloc(file->bytes + 1);
    if (!file->text || read(fd, file->text, file->bytes) != (ssize_t)file->bytes)
        return error_set(error, "%s: cannot read it whole; try again once nothing is writing it", path);
    return true;
}

/* Call wipe_file afterwards, even on failure. */
static bool read_file(struct key_file *file, const char *path, struct error *error)
{
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return error_set(error, "%s: %s; %s", path, strerror(errno),
                         errno == ENOENT ? "`mrbsctl key add` makes a key file"
                                         : "a key file must belong to the user that reads it");
    const bool done = read_open_file(fd, file, path, error);
    close(fd);
    return done;
}

static void wipe_file(struct key_file *file)
{
    if (file->text)
        explicit_bzero(file->text, file->bytes);
    free(file->text);
}

bool keys_load(struct keys *keys, const char *path, struct error *error)
{
    struct key_file file = {0};
    const bool done = read_file(&file, path, error) && keys_parse(keys, file.text, file.bytes, path, error);
    wipe_file(&file);
    return done;
}

/* The old file without one line, and then a new one if `added` is not NULL. */
static void write_edited(FILE *out, const struct key_file *file, unsigned dropped_line,
                         const struct key_entry *added)
{
    unsigned line = 1;
    for (size_t i = 0; file->text && i < file->bytes; line += file->text[i++] == '\n') {
        if (line == dropped_line)
            continue;
        fputc(file->text[i], out);
        if (i + 1 == file->bytes && file->text[i] != '\n')
            fputc('\n', out);
    }
    if (!added)
        return;
    fprintf(out, "%s ", added->name);
    for (unsigned i = 0; i < KEY_BYTES; i++)
        fprintf(out, "%02x", added->key[i]);
    for (unsigned i = 0; i < added->addresses.count; i++)
        fprintf(out, " %s", ip_format(&added->addresses.addresses[i]).text);
    fputc('\n', out);
}

static bool replace(const char *path, const struct key_file *file, unsigned dropped_line,
                    const struct key_entry *added, struct error *error)
{
    char draft[PATH_MAX + 8];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    const int fd = mkostemp(draft, O_CLOEXEC);
    if (fd < 0)
        return error_set(error, "%s: cannot write in its folder: %s", path, strerror(errno));
    FILE *out = fdopen(fd, "w");
    bool done = out && (!file->text || fchown(fd, file->status.st_uid, (gid_t)-1) == 0);
    if (done) {
        write_edited(out, file, dropped_line, added);
        done = fflush(out) == 0 && !ferror(out) && fsync(fd) == 0 && rename(draft, path) == 0;
    }
    if (!done) {
        error_set(error, "%s: cannot write it: %s; it is unchanged", path, strerror(errno));
        unlink(draft);
    }
    if (out)
        fclose(out);
    else
        close(fd);
    return done;
}

static bool may_add(const struct keys *keys, const struct key_entry *entry, const char *path,
                    struct error *error)
{
    if (keys_find(keys, entry->name))
        return error_set(error, "%s: %s has a key already; remove it first", path, entry->name);
    if (keys->count == KEYS_MAX)
        return error_set(error, "%s: it holds the most keys that a file may; remove unused ones", path);
    for (unsigned i = 0; i < entry->addresses.count; i++) {
        const struct ip_address *address = &entry->addresses.addresses[i];
        if (keys_forbid(keys, entry->name, address))
            return error_set(error, "%s: another station has %s; choose a free address", path,
                             ip_format(address).text);
    }
    return true;
}

static bool edit(const char *path, const struct key_entry *entry, bool adding, struct error *error)
{
    struct key_file file = {0};
    struct keys keys = {0};
    const bool fresh = adding && access(path, F_OK) != 0;
    bool done =
        fresh || (read_file(&file, path, error) && keys_parse(&keys, file.text, file.bytes, path, error));
    const struct key_entry *old = keys_find(&keys, entry->name);
    if (done && adding)
        done = may_add(&keys, entry, path, error) && replace(path, &file, 0, entry, error);
    else if (done && old)
        done = replace(path, &file, old->line, NULL, error);
    else if (done)
        done = error_set(error, "%s: %s has no key; `mrbsctl key list` names those that have", path,
                         entry->name);
    keys_free(&keys);
    wipe_file(&file);
    return done;
}

bool keys_edit(const char *path, const struct key_entry *entry, bool adding, struct error *error)
{
    /* A symbolic link stays one, and the lock on the folder keeps two edits from losing one. */
    char real[PATH_MAX];
    char folder[PATH_MAX];
    if (!realpath(path, real))
        snprintf(real, sizeof real, "%s", path);
    memcpy(folder, real, sizeof folder);
    const int lock = open(dirname(folder), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (lock < 0)
        return error_set(error, "%s: cannot open its folder: %s", path, strerror(errno));
    flock(lock, LOCK_EX);
    const bool done = edit(real, entry, adding, error);
    close(lock);
    return done;
}
