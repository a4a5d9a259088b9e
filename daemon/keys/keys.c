#include "daemon/keys/keys.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "base/util.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct span {
    const char *start, *end;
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

const char *keys_take_address(struct key_entry *entry, const char *text, size_t length)
{
    struct ip_address address;
    if (!ip_scan(text, length, &address) || !ip_routable(&address))
        return "an address must be a unicast one with no prefix length, such as 10.16.0.2 or fd16::2";
    for (unsigned i = 0; i < entry->addresses.count; i++) {
        if (ip_compare(&entry->addresses.addresses[i], &address) == 0)
            return NULL;
    }
    if (entry->addresses.count == MAX_ADDRESSES)
        return "a station can have four addresses; remove the others";
    entry->addresses.addresses[entry->addresses.count++] = address;
    return NULL;
}

/* Returns NULL, or what is wrong. */
static const char *parse_line(struct keys *keys, struct span line, unsigned number)
{
    const size_t bytes = (size_t)(line.end - line.start);
    const char *carriage_return = memchr(line.start, '\r', bytes);
    if (memchr(line.start, '\0', bytes))
        return "the file is in UTF-16, or is not text; save it as UTF-8";
    if (carriage_return && carriage_return + 1 < line.end && carriage_return[1] != '\n')
        return "a line ends in CR alone; save the file with LF or CRLF";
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
    const char *fault = NULL;
    for (struct span word = take_word(&line); !fault && word.start != word.end; word = take_word(&line))
        fault = keys_take_address(entry, word.start, (size_t)(word.end - word.start));
    return fault;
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

static int by_address(const void *a, const void *b)
{
    return ip_compare(a, b); /* a reservation starts with its address */
}

static bool list_reserved(struct keys *keys, const char *path, struct error *error)
{
    keys->reserved = calloc(keys->count * MAX_ADDRESSES + 1, sizeof *keys->reserved);
    if (!keys->reserved)
        return error_set(error, "%s: out of memory", path);
    for (const struct key_entry *entry = keys->entries; entry < keys->entries + keys->count; entry++) {
        for (unsigned i = 0; i < entry->addresses.count; i++)
            keys->reserved[keys->reserved_count++] =
                (struct reservation){entry->addresses.addresses[i], entry};
    }
    qsort(keys->reserved, keys->reserved_count, sizeof *keys->reserved, by_address);
    for (unsigned i = 1; i < keys->reserved_count; i++) {
        const struct reservation *second = &keys->reserved[i];
        if (by_address(second - 1, second) == 0)
            return error_set(error, "%s:%u: line %u has the same address; remove one", path,
                             MAX(second->owner->line, second[-1].owner->line),
                             MIN(second->owner->line, second[-1].owner->line));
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
    if (parse_lines(keys, (struct span){text + (marked ? mark : 0), text + bytes}, path, error) &&
        list_reserved(keys, path, error))
        return true;
    keys_free(keys);
    return false;
}

void keys_free(struct keys *keys)
{
    if (keys->entries)
        explicit_bzero(keys->entries, keys->count * sizeof *keys->entries);
    free(keys->entries);
    free(keys->reserved);
    *keys = (struct keys){0};
}

const struct key_entry *keys_find(const struct keys *keys, const char *name)
{
    return keys->count == 0 ? NULL
                            : bsearch(name, keys->entries, keys->count, sizeof *keys->entries, by_name);
}

const char *keys_forbid(const struct keys *keys, const char *name, const struct ip_address *address)
{
    if (keys->reserved_count == 0)
        return NULL;
    const struct key_entry *entry = keys_find(keys, name);
    const struct reservation *reservation =
        bsearch(address, keys->reserved, keys->reserved_count, sizeof *keys->reserved, by_address);
    if (reservation)
        return reservation->owner == entry ? NULL : "the key file reserves it for another station";
    return entry && entry->addresses.count > 0 ? "the key file lists others for this station" : NULL;
}
