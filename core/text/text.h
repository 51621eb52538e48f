/* The one reader of text files: settings, scenes, paths, shape points and headphone filters.
 * It takes them as editors and spreadsheets save them. docs/files.md gives the rules. */
#pragma once

#include "base/files.h"
#include "text/number.h"

enum {
    TEXT_LIMIT_BYTES = 16 << 20,
    TEXT_LIMIT_LINE = 1 << 16,
    TABLE_MOST_COLUMNS = 4,
};

struct text {
    char *content, *rest;
    char *comment;      /* what followed the # of the last comment, or NULL */
    bool is_garbled;    /* some of its bytes were not UTF-8 */
    unsigned line;      /* the number of the last line read */
    bool decimal_comma; /* some number in the file surely has one */
    char name[PATH_MAX], folder[PATH_MAX];
};

int text_open(struct text *text, const char *path, otolith_error *error);
void text_close(struct text *text);

/* The next line that is neither empty nor a comment, trimmed; NULL at the end. The caller may
 * change it. */
char *text_next_line(struct text *text);

/* Refuses words that were not UTF-8. It is for all but comments and titles. */
int text_check(const struct text *text, const char *words, otolith_error *error);

/* Whether the text starts with a # that is not a spreadsheet's error, such as #REF!. */
bool starts_comment(const char *text);

/* Puts the file and the line before the message of a failure, and returns `code`. */
int text_blame(const struct text *text, int code, otolith_error *error);

#define TEXT_FAIL(text, error, ...) text_blame(text, FAIL(error, -EINVAL, __VA_ARGS__), error)

/* Cuts any of `characters` from both ends, in place. */
char *text_trim(char *text, const char *characters);

/* A line of a file of sections and keys: either `key` is set, or `section`. */
struct ini_line {
    char *section, *label; /* [section label] */
    char *key, *value;
};

/* Splits a line in place. */
int ini_split(char *line, struct ini_line *parts, otolith_error *error);

/* text_check() for both its parts. */
int ini_check(const struct text *text, const struct ini_line *line, otolith_error *error);

/* Writes text in double quotes, such that ini_split() reads it back whole. */
void ini_quote(const char *text, char *out, size_t size);

struct column {
    const char *name, *other_names; /* those with a space before and after each; or NULL */
    struct number_form form;
    bool is_optional; /* under a header */
    double otherwise;
};

struct table {
    const struct column *columns;
    unsigned count;
    size_t most_rows;
    /* Optional. Refuses a row; `before` is NULL for the first. */
    int (*check_row)(const double *row, const double *before, otolith_error *error);
    const struct table *other; /* of as many columns, which a header may name instead; or NULL */
};

/* Reads a file of rows of numbers, which has at least one. Returns 1 if they are those of the other
 * table. The caller frees `values`. */
int table_read(const char *path, const struct table *table, double **values, size_t *rows,
               otolith_error *error);
