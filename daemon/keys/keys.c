#include "daemon/keys/keys.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct span {
    const char *start, *end;
};

struct key_file {
    char *text;
    size_t bytes;
    struct stat status;
};

bool keys_name_valid(const char *name)
{
    const size_t length = strlen(name);
    for (size_t i = 0; i < length; i++) {
        if (!isalnum((unsigned char)name[i]) && (i == 0 || !strchr("._-", name[i])))
            return false;
    }
    return length > 0 && length < NAME_SIZE;
}

bool keys_random(uint8_t *bytes, size_t count, struct error *error)
{
    return getrandom(bytes, count, 0) == (ssize_t)count ||
           error_set(error, "the system gives no random numbers: %s", strerror(errno));
}

/* Takes a line, with its newline, off the front. */
static struct span take_line(struct span *rest)
{
    const char *start = rest->start;
    while (rest->start < rest->end && *rest->start++ != '\n')
        continue;
    return (struct span){start, rest->start};
}

/* Takes a word off the front. It is empty at the end and at a comment. */
static struct span take_word(struct span *rest)
{
    while (rest->start < rest->end && isspace((unsigned char)*rest->start))
        rest->start++;
    const char *start = rest->start;
    while (rest->start < rest->end && !isspace((unsigned char)*rest->start) && *rest->start != '#')
        rest->start++;
    return (struct span){start, rest->start};
}

static bool parse_key(struct span word, uint8_t key[KEY_BYTES])
{
    if (word.end - word.start != 2 * KEY_BYTES)
        return false;
    for (unsigned i = 0; i < 2 * KEY_BYTES; i++) {
        const int digit = tolower((unsigned char)word.start[i]);
        if (!isxdigit(digit))
            return false;
        key[i / 2] = (uint8_t)(key[i / 2] << 4 | (isdigit(digit) ? digit - '0' : digit - 'a' + 10));
    }
    return true;
}

/* Returns NULL, or what is wrong. */
static const char *parse_line(struct keys *keys, struct span line, unsigned number)
{
    const struct span name = take_word(&line);
    const size_t length = (size_t)(name.end - name.start);
    if (length == 0)
        return NULL;
    if (keys->count == KEYS_MAX)
        return "more keys than the 4096 that a file may hold; remove unused ones";
    struct key_entry *entry = &keys->entries[keys->count++];
    entry->line = number;
    if (length < NAME_SIZE)
        memcpy(entry->name, name.start, length);
    if (strlen(entry->name) != length || !keys_name_valid(entry->name))
        return "the line must start with a station's name: up to 31 letters, digits, '.', '_' or '-'";
    if (!parse_key(take_word(&line), entry->key))
        return "the name must be followed by 32 hex digits; `mrbsctl key add` makes a key";
    const struct span more = take_word(&line);
    return more.start == more.end ? NULL : "text follows the key; start a comment with '#'";
}

static int by_name(const void *a, const void *b)
{
    return strcmp(a, b); /* an entry starts with its name */
}

static bool parse_lines(struct keys *keys, struct span rest, const char *path, struct error *error)
{
    for (unsigned number = 1; rest.start < rest.end; number++) {
        const char *fault = parse_line(keys, take_line(&rest), number);
        if (fault)
            return error_set(error, "%s:%u: %s", path, number, fault);
    }
    qsort(keys->entries, keys->count, sizeof *keys->entries, by_name);
    for (unsigned i = 1; i < keys->count; i++) {
        const struct key_entry *entry = &keys->entries[i];
        if (strcmp(entry->name, entry[-1].name) == 0)
            return error_set(error, "%s:%u: %s has another key on line %u; remove one", path, entry->line,
                             entry->name, entry[-1].line);
    }
    return true;
}

bool keys_parse(struct keys *keys, const char *text, size_t bytes, const char *path, struct error *error)
{
    const size_t mark = strlen(BYTE_ORDER_MARK);
    const bool marked = bytes >= mark && memcmp(text, BYTE_ORDER_MARK, mark) == 0;
    *keys = (struct keys){.entries = calloc(KEYS_MAX, sizeof *keys->entries)};
    if (!keys->entries)
        return error_set(error, "%s: out of memory", path);
    if (parse_lines(keys, (struct span){text + (marked ? mark : 0), text + bytes}, path, error))
        return true;
    keys_free(keys);
    return false;
}

void keys_free(struct keys *keys)
{
    if (keys->entries)
        explicit_bzero(keys->entries, keys->count * sizeof *keys->entries);
    free(keys->entries);
    *keys = (struct keys){0};
}

const struct key_entry *keys_find(const struct keys *keys, const char *name)
{
    return keys->count == 0 ? NULL
                            : bsearch(name, keys->entries, keys->count, sizeof *keys->entries, by_name);
}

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

/* The old file without one line, and then a new one if there is a key. */
static void write_edited(FILE *out, const struct key_file *file, unsigned dropped_line, const char *name,
                         const uint8_t *key)
{
    const char *text = file->text ? file->text : "";
    struct span rest = {text, text + file->bytes};
    for (unsigned number = 1; rest.start < rest.end; number++) {
        const struct span line = take_line(&rest);
        if (number == dropped_line)
            continue;
        fwrite(line.start, 1, (size_t)(line.end - line.start), out);
        if (line.end[-1] != '\n')
            fputc('\n', out);
    }
    if (!key)
        return;
    fprintf(out, "%s ", name);
    for (unsigned i = 0; i < KEY_BYTES; i++)
        fprintf(out, "%02x", key[i]);
    fputc('\n', out);
}

static bool replace(const char *path, const struct key_file *file, unsigned dropped_line, const char *name,
                    const uint8_t *key, struct error *error)
{
    char draft[PATH_MAX + 8];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    const int fd = mkostemp(draft, O_CLOEXEC);
    if (fd < 0)
        return error_set(error, "%s: cannot write in its folder: %s", path, strerror(errno));
    FILE *out = fdopen(fd, "w");
    bool done = out && (!file->text || fchown(fd, file->status.st_uid, (gid_t)-1) == 0);
    if (done) {
        write_edited(out, file, dropped_line, name, key);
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

static bool edit(const char *path, const char *name, const uint8_t *key, struct error *error)
{
    struct key_file file = {0};
    struct keys keys = {0};
    const bool fresh = key && access(path, F_OK) != 0;
    bool done =
        fresh || (read_file(&file, path, error) && keys_parse(&keys, file.text, file.bytes, path, error));
    const struct key_entry *old = keys_find(&keys, name);
    if (done && key && old)
        done = error_set(error, "%s: %s has a key already; remove it first", path, name);
    if (done && key && keys.count == KEYS_MAX)
        done = error_set(error, "%s: it holds the most keys that a file may; remove unused ones", path);
    if (done && !key && !old)
        done = error_set(error, "%s: %s has no key; `mrbsctl key list` names those that have", path, name);
    done = done && replace(path, &file, old ? old->line : 0, name, key, error);
    keys_free(&keys);
    wipe_file(&file);
    return done;
}

bool keys_edit(const char *path, const char *name, const uint8_t *key, struct error *error)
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
    const bool done = edit(real, name, key, error);
    close(lock);
    return done;
}
