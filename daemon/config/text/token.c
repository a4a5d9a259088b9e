#include "daemon/config/text/token.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

#define BLANKS " \t\f\v"
#define INCLUDE "@include"

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* The length of the typographic quote that starts here, or 0. */
static size_t curly_quote(const char *text)
{
    static const char *const quotes[] = {"\u201c", "\u201d", "\u201e", "\u2018",
                                         "\u2019", "\u201a", "\u00ab", "\u00bb"};
    for (size_t i = 0; i < ARRAY_SIZE(quotes); i++)
        if (starts_with(text, quotes[i]))
            return strlen(quotes[i]);
    return 0;
}

static bool starts_comment(const char *text)
{
    return *text == '#' || starts_with(text, "//") || starts_with(text, "/*");
}

/* Stops at a comment that never ends. */
static void skip_space(struct cursor *cursor)
{
    for (;;) {
        const char *end = cursor->at + strspn(cursor->at, BLANKS "\n");
        if (end == cursor->at && starts_with(end, "/*")) {
            const char *close = strstr(end + 2, "*/");
            end = close ? close + 2 : end;
        } else if (end == cursor->at && starts_comment(end)) {
            end += strcspn(end, "\n");
        }
        if (end == cursor->at)
            return;
        for (; cursor->at < end; cursor->at++)
            cursor->place.line += *cursor->at == '\n';
    }
}

static void scan_string(struct token *token, const char *open)
{
    const bool plain = *open == '"';
    const char *end = token->value = open + MAX(curly_quote(open), 1U);
    while (*end && *end != '\n' && *end != '"' && (plain || *end != '\'')) {
        /* Between plain quotes, a curly one that is not at the value's end is an apostrophe. */
        const size_t curly = curly_quote(end);
        if (curly && (!plain || strchr(";,)]}\n", end[curly])))
            break;
        end += plain && *end == '\\' && end[1] && end[1] != '\n' ? 2 : 1;
    }
    const bool closed = *end && *end != '\n';
    token->value_length = (size_t)(end - token->value);
    token->length = (size_t)(end - token->text) + (closed ? MAX(curly_quote(end), 1U) : 0);
    if (!closed) {
        token->kind = TOKEN_BROKEN;
        token->problem = "has no closing quote on its line; add a \"";
    } else if (curly_quote(open) || curly_quote(end)) {
        token->problem = "has curly quotes, as word processors type them; use straight ones (\")";
    } else if (!plain) {
        token->problem = "has single quotes; use double ones (\")";
    }
}

static bool starts_string(const char *text)
{
    return *text == '"' || *text == '\'' || curly_quote(text);
}

static void scan_include(struct token *token)
{
    const char *open = token->text + strlen(INCLUDE);
    open += strspn(open, BLANKS);
    token->length = strlen(INCLUDE);
    if (starts_string(open))
        scan_string(token, open);
    else
        token->problem = "needs a file's name in double quotes";
}

static size_t name_length(const char *text)
{
    size_t length = 0;
    while (isalpha((unsigned char)*text) && text[length] &&
           (isalnum((unsigned char)text[length]) || strchr("_-", text[length])))
        length++;
    return length;
}

static void scan_name(struct token *token)
{
    token->length = strcspn(token->text, BLANKS "\n=:;,{}()[]\"#/");
    token->length = MAX(token->length, 1U);
    const size_t valid = name_length(token->text);
    if (valid && token->text[valid] == '.')
        token->problem = "has a dot, which only --set takes; write group = { name = value; };";
    else if (valid != token->length)
        token->problem = "is not a setting's name; write name = value; or start a comment with #";
}

/* The semicolon between two settings may be left out. */
static bool starts_setting(const char *text)
{
    const size_t length = name_length(text);
    const char next = text[length + strspn(text + length, BLANKS)];
    return length && (next == '=' || next == ':');
}

static bool is_literal(const char *text, size_t length)
{
    if ((length == 4 && strncasecmp(text, "true", 4) == 0) ||
        (length == 5 && strncasecmp(text, "false", 5) == 0))
        return true;
    char *end;
    (void)strtod(text, &end);
    return end != text && end + strspn(end, "Ll") == text + length;
}

static void scan_bare(struct token *token, enum token_context context)
{
    const char *end = token->text;
    bool comma = false;
    for (const char *at = end; *at && !strchr(";{}()[]\"\n", *at) && !starts_comment(at); at++) {
        if (*at == ',') {
            /* A decimal comma stays in the value, for the setting to name it. */
            if (context == CONTEXT_ITEM || !isdigit((unsigned char)at[-1]) || !isdigit((unsigned char)at[1]))
                break;
            comma = true;
        }
        if (!strchr(BLANKS, *at))
            end = at + 1;
        else if (starts_setting(at + 1))
            break;
    }
    token->value = token->text;
    token->length = token->value_length = (size_t)(end - token->text);
    if (!comma && !is_literal(token->text, token->length))
        token->problem = "needs double quotes, as every value but a plain number, true and false does";
}

static enum token_kind classify(const char *text, enum token_context context)
{
    static const struct {
        const char *characters;
        enum token_kind kind;
    } marks[] = {{"=:", TOKEN_EQUALS}, {"{([", TOKEN_OPENER}, {"})]", TOKEN_CLOSER}, {";,", TOKEN_SEPARATOR}};
    for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
        if (strchr(marks[i].characters, *text))
            return marks[i].kind;
    if (starts_with(text, "/*"))
        return TOKEN_BROKEN;
    if (strncasecmp(text, INCLUDE, strlen(INCLUDE)) == 0)
        return TOKEN_INCLUDE;
    if (starts_string(text))
        return TOKEN_STRING;
    return context == CONTEXT_NAME ? TOKEN_NAME : TOKEN_BARE;
}

bool token_next(struct cursor *cursor, enum token_context context, struct token *token)
{
    skip_space(cursor);
    if (!*cursor->at)
        return false;
    *token = (struct token){
        .kind = classify(cursor->at, context), .place = cursor->place, .text = cursor->at, .length = 1};
    if (token->kind == TOKEN_BROKEN) {
        token->length = 2;
        token->problem = "opens a comment that never ends; add */";
    } else if (token->kind == TOKEN_INCLUDE) {
        scan_include(token);
    } else if (token->kind == TOKEN_STRING) {
        scan_string(token, token->text);
    } else if (token->kind == TOKEN_NAME) {
        scan_name(token);
    } else if (token->kind == TOKEN_BARE) {
        scan_bare(token, context);
    }
    cursor->at += token->length;
    return true;
}
