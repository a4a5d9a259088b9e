/*
 * Drives a fuzz target without libFuzzer: every input of its corpus, and then seeded damage to them. A corpus
 * has an input a line, in which \xNN is a byte; lines that start with # are comments.
 *
 *   replay_TARGET CORPUS ROUNDS          run
 *   replay_TARGET CORPUS --unpack FOLDER write the inputs as files, for libFuzzer
 *   replay_TARGET --pack FILE...         print files as lines of a corpus
 */
#include <ctype.h>
#include <limits.h>
#include <string.h>

#include "base/rng.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_INPUTS = 1024, ESCAPE_BYTES = 4 };

static struct input {
    uint8_t *data;
    size_t size;
} inputs[MOST_INPUTS];
static unsigned input_count;

static FILE *open_file(const char *path, const char *mode)
{
    FILE *file = fopen(path, mode);
    if (!file) {
        perror(path);
        exit(1);
    }
    return file;
}

static struct input decode(const char *line)
{
    struct input input = {malloc(strlen(line) + 1), 0};
    require(input.data != NULL);
    while (*line && *line != '\n') {
        const bool escaped = line[0] == '\\' && line[1] == 'x' && line[2] && line[3];
        input.data[input.size++] =
            escaped ? strtoul((char[]){line[2], line[3], 0}, NULL, 16) : (uint8_t)*line;
        line += escaped ? ESCAPE_BYTES : 1;
    }
    return input;
}

static void load(const char *path)
{
    FILE *file = open_file(path, "r");
    char *line = NULL;
    for (size_t room = 0; getline(&line, &room, file) > 0;) {
        require(input_count < MOST_INPUTS);
        if (line[0] != '#' && line[0] != '\n')
            inputs[input_count++] = decode(line);
    }
    free(line);
    fclose(file);
    require(input_count > 0);
}

static void pack(const char *path)
{
    FILE *file = open_file(path, "r");
    for (int byte; (byte = fgetc(file)) != EOF;) {
        if (isprint(byte) && byte != '\\' && byte != '#')
            putchar(byte);
        else
            printf("\\x%02x", byte);
    }
    putchar('\n');
    fclose(file);
}

static void unpack(const char *folder)
{
    for (unsigned i = 0; i < input_count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/seed-%u", folder, i);
        FILE *file = open_file(path, "w");
        require(fwrite(inputs[i].data, 1, inputs[i].size, file) == inputs[i].size && fclose(file) == 0);
    }
}

/* On a copy of the exact size, so that a sanitizer sees any overrun. */
static void run(const struct input *input, unsigned changes, struct rng *rng)
{
    const size_t size = changes && rng_chance(rng, 0.125) ? 1 + rng_below(rng, input->size) : input->size;
    uint8_t *copy = malloc(size);
    require(copy != NULL);
    memcpy(copy, input->data, size);
    while (changes-- > 0) {
        uint8_t *byte = &copy[rng_below(rng, size)];
        *byte = rng_chance(rng, 0.5) ? *byte ^ 1U << rng_below(rng, 8) : copy[rng_below(rng, size)];
    }
    LLVMFuzzerTestOneInput(copy, size);
    free(copy);
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fputs("Usage: replay_TARGET CORPUS ROUNDS | CORPUS --unpack FOLDER | --pack FILE...\n", stderr);
        return 2;
    }
    if (strcmp(argv[1], "--pack") == 0) {
        for (int i = 2; i < argc; i++)
            pack(argv[i]);
        return 0;
    }
    load(argv[1]);
    if (argc == 4 && strcmp(argv[2], "--unpack") == 0) {
        unpack(argv[3]);
        return 0;
    }
    const unsigned long rounds = strtoul(argv[2], NULL, 10);
    struct rng rng = rng_seeded(1, 0);
    for (unsigned long i = 0; i < input_count + rounds; i++)
        run(&inputs[i % input_count], i < input_count ? 0 : 1 + rng_below(&rng, 4), &rng);
    printf("%u inputs and %lu damaged copies passed\n", input_count, rounds);
    return 0;
}
