#include "daemon/config/text/source.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "daemon/config/text/encoding.h"
#include "daemon/config/text/token.h"

enum { MAX_NESTING = 16, MAX_INCLUDE_DEPTH = 10, SHOWN = 60 };
enum expect { EXPECT_NAME, EXPECT_EQUALS, EXPECT_VALUE, EXPECT_SEPARATOR };

struct level {
    char closer; /* 0 at the top */
    struct place opened;
    unsigned items;
    char name[SHOWN]; /* of the setting being read */
};

struct rewriter {
    struct source *source;
    struct config_errors *errors;
    FILE *text, *places;
    struct level levels[MAX_NESTING], *level;
    enum expect expect;
    bool after_string;
    unsigned include_depth;
};

static bool in_list(const struct rewriter *r)
{
    return r->level->closer == ')' || r->level->closer == ']';
}

static bool complain(const struct rewriter *r, const struct token *token, const char *problem)
{
    const bool named = r->expect != EXPECT_NAME || in_list(r);
    config_errors_at(r->errors, token->place, named ? r->level->name : "", "%.*s %s",
                     (int)MIN(token->length, (size_t)SHOWN), token->text, problem);
    return false;
}

static bool unexpected(const struct rewriter *r, const struct token *token)
{
    static const char *const problems[] = {
        [EXPECT_NAME] = "stands where a setting's name should; write name = value;",
        [EXPECT_EQUALS] = "stands where = should; write name = value;",
        [EXPECT_VALUE] = "stands where a value should; write name = value;",
        [EXPECT_SEPARATOR] = "follows a complete value; look for a missing ; or quote before it",
    };
    return complain(r, token, problems[r->expect]);
}

static void start_line(struct rewriter *r, struct place place)
{
    fputc('\n', r->text);
    fwrite(&place, sizeof place, 1, r->places);
    r->source->lines++;
}

static bool start_value(struct rewriter *r, const struct token *token)
{
    if (!in_list(r))
        return r->expect == EXPECT_VALUE || unexpected(r, token);
    if (r->expect == EXPECT_SEPARATOR)
        complain(r, token, "needs a comma before it, as every item of a list but the first does");
    if (r->level->items++)
        fputc(',', r->text);
    start_line(r, token->place);
    return true;
}

static bool take_name(struct rewriter *r, const struct token *token)
{
    if (in_list(r) || (r->expect != EXPECT_NAME && r->expect != EXPECT_SEPARATOR))
        return unexpected(r, token);
    r->expect = EXPECT_NAME;
    if (token->problem)
        return complain(r, token, token->problem);
    snprintf(r->level->name, SHOWN, "%.*s", (int)token->length, token->text);
    start_line(r, token->place);
    fprintf(r->text, "%.*s =", (int)token->length, token->text);
    r->expect = EXPECT_EQUALS;
    return true;
}

static bool take_scalar(struct rewriter *r, const struct token *token)
{
    /* libconfig joins neighbouring strings, so that a long one can be split. */
    const bool joined = token->kind == TOKEN_STRING && r->after_string && !in_list(r);
    if (!joined && !start_value(r, token))
        return false;
    if (token->problem)
        complain(r, token, token->problem);
    fputc('"', r->text);
    for (size_t i = 0; i < token->value_length; i++) {
        if (token->value[i] == '\\' && (token->kind != TOKEN_STRING || token->problem))
            fputc('\\', r->text);
        fputc(token->value[i], r->text);
    }
    fputc('"', r->text);
    r->expect = EXPECT_SEPARATOR;
    return true;
}

static bool take_opener(struct rewriter *r, const struct token *token)
{
    if (!start_value(r, token))
        return false;
    if (r->level == &r->levels[MAX_NESTING - 1])
        return complain(r, token, "is nested too deeply; look for brackets that are not closed");
    const char opener = *token->text;
    r->level[1] = *r->level;
    r->level++;
    r->level->closer = (char)(opener == '{' ? '}' : opener == '(' ? ')' : ']');
    r->level->opened = token->place;
    r->level->items = 0;
    fputc(opener == '{' ? '{' : '(', r->text);
    r->expect = opener == '{' ? EXPECT_NAME : EXPECT_VALUE;
    return true;
}

static bool take_closer(struct rewriter *r, const struct token *token)
{
    if (!in_list(r) && (r->expect == EXPECT_EQUALS || r->expect == EXPECT_VALUE))
        return unexpected(r, token);
    if (r->level == r->levels)
        return complain(r, token, "closes nothing; remove it");
    if (*token->text != r->level->closer) {
        struct error problem;
        error_set(&problem, "does not match the bracket on line %u; close that with %c first",
                  r->level->opened.line, r->level->closer);
        return complain(r, token, problem.message);
    }
    fputc(in_list(r) ? ')' : '}', r->text);
    r->level--;
    r->expect = EXPECT_SEPARATOR;
    return true;
}

static bool take_separator(struct rewriter *r, const struct token *token)
{
    if (r->expect != EXPECT_SEPARATOR && r->expect != EXPECT_NAME)
        return unexpected(r, token);
    if (in_list(r) && *token->text == ';')
        return complain(r, token, "stands inside a list; separate its items with commas, or close it first");
    r->expect = in_list(r) ? EXPECT_VALUE : EXPECT_NAME;
    return true;
}

static bool rewrite_file(struct rewriter *r, char *path, const struct token *include);

static bool take_include(struct rewriter *r, const struct token *token)
{
    if (token->problem)
        return complain(r, token, token->problem);
    if (r->include_depth == MAX_INCLUDE_DEPTH || r->source->file_count == SOURCE_MAX_FILES)
        return complain(r, token, "is one include too many; look for a file that includes itself");
    char *name = strndup(token->value, token->value_length);
    char *path = name ? source_beside(token->place.file, name) : NULL;
    free(name);
    if (!path)
        return complain(r, token, "cannot be read: out of memory");
    r->include_depth++;
    const bool good = rewrite_file(r, path, token);
    r->include_depth--;
    return good;
}

static bool take(struct rewriter *r, const struct token *token)
{
    switch (token->kind) {
    case TOKEN_NAME:
        return take_name(r, token);
    case TOKEN_STRING:
    case TOKEN_BARE:
        return take_scalar(r, token);
    case TOKEN_OPENER:
        return take_opener(r, token);
    case TOKEN_CLOSER:
        return take_closer(r, token);
    case TOKEN_SEPARATOR:
        return take_separator(r, token);
    case TOKEN_INCLUDE:
        return take_include(r, token);
    case TOKEN_EQUALS:
        if (r->expect != EXPECT_EQUALS)
            return unexpected(r, token);
        r->expect = EXPECT_VALUE;
        return true;
    default:
        return complain(r, token, token->problem);
    }
}

/* Takes over `path`. `include` is NULL for the first file. */
static bool rewrite_file(struct rewriter *r, char *path, const struct token *include)
{
    r->source->files[r->source->file_count++] = path;
    struct error error;
    char *text = encoding_read(path, &error);
    if (!text) {
        if (include)
            config_errors_at(r->errors, include->place, "@include", "%s %s", path, error.message);
        else
            config_errors_add(r->errors, "%s: %s", path, error.message);
        return false;
    }
    struct cursor cursor = {text, {path, 1}};
    struct token token;
    bool good = true;
    while (good) {
        const enum token_context context = in_list(r)                  ? CONTEXT_ITEM
                                           : r->expect == EXPECT_VALUE ? CONTEXT_VALUE
                                                                       : CONTEXT_NAME;
        if (!token_next(&cursor, context, &token))
            break;
        good = take(r, &token);
        r->after_string = token.kind == TOKEN_STRING;
    }
    free(text);
    return good;
}

static bool check_end(struct rewriter *r)
{
    if (r->level != r->levels) {
        config_errors_at(r->errors, r->level->opened, r->level[-1].name,
                         "the bracket opened here is never closed; add %c", r->level->closer);
        return false;
    }
    if (r->expect == EXPECT_NAME || r->expect == EXPECT_SEPARATOR)
        return true;
    fflush(r->places);
    config_errors_at(r->errors, r->source->places[r->source->lines - 1], r->level->name,
                     "the file ends before its value; write name = value;");
    return false;
}

bool source_read(struct source *source, const char *path, struct config_errors *errors)
{
    *source = (struct source){0};
    size_t text_size;
    size_t places_size;
    struct rewriter r = {
        .source = source,
        .errors = errors,
        .text = open_memstream(&source->text, &text_size),
        .places = open_memstream((char **)&source->places, &places_size),
    };
    r.level = r.levels;
    char *copy = r.text && r.places ? strdup(path) : NULL;
    bool stored = copy != NULL;
    const bool good = copy && rewrite_file(&r, copy, NULL) && check_end(&r);
    stored &= r.text && fclose(r.text) == 0;
    stored &= r.places && fclose(r.places) == 0;
    if (!stored)
        config_errors_add(errors, "%s: cannot be read: out of memory", path);
    return good && stored;
}

void source_free(struct source *source)
{
    for (unsigned i = 0; i < source->file_count; i++)
        free(source->files[i]);
    free(source->text);
    free(source->places);
    *source = (struct source){0};
}

struct place source_place(const struct source *source, unsigned line)
{
    /* The text opens with a newline, so its first line is empty. */
    return line >= 2 && line - 2 < source->lines ? source->places[line - 2]
                                                 : (struct place){source->files[0], 0};
}

char *source_beside(const char *file, const char *path)
{
    const char *slash = strrchr(file, '/');
    const int folder = slash && *path != '/' ? (int)(slash - file) + 1 : 0;
    char *joined;
    return asprintf(&joined, "%.*s%s", folder, file, path) < 0 ? NULL : joined;
}
