/* Rows of numbers, under whatever title, header and separator a spreadsheet gave them. */
#include "text/text.h"
#include "text/unicode.h"

enum { MOST_FIELDS = 16 };

struct fields {
    char *text[MOST_FIELDS];
    unsigned count;
    bool has_only_spaces; /* between them */
};

/* Where each column is, and the unit that the header gives its bare numbers. */
struct arrangement {
    const struct table *table;
    unsigned field[TABLE_MOST_COLUMNS], count;
    double factor[TABLE_MOST_COLUMNS]; /* 0 for a column that is not there */
    bool named;
};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* A comma between digits is a decimal one if spaces already separate the fields. */
static char find_separator(const char *line)
{
    bool quoted = false, semicolon = false, tab = false, comma = false, free_comma = false;
    bool space = false;
    for (const char *at = line; *at; at++) {
        quoted ^= *at == '"';
        if (quoted)
            continue;
        semicolon |= *at == ';';
        tab |= *at == '\t';
        comma |= *at == ',';
        free_comma |= *at == ',' && !(at > line && is_digit(at[-1]) && is_digit(at[1]));
        space |= *at == ' ' && (looks_like_number(at + 1) || at[1] == '"');
    }
    if (semicolon)
        return ';';
    if (free_comma || (comma && !space && !tab))
        return ',';
    return strchr(line, '|') ? '|' : ' ';
}

/* With spaces for separators, "2 m" and "time (s)" are one field each. */
static void rejoin_units(struct fields *fields)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < fields->count; i++) {
        char *word = fields->text[i], *before = kept ? fields->text[kept - 1] : NULL;
        if (before && (strchr("([", word[0]) || (looks_like_number(before) && is_unit(word)))) {
            char *end = before + strlen(before);
            *end = ' ';
            memmove(end + 1, word, strlen(word) + 1);
        } else {
            fields->text[kept++] = word;
        }
    }
    fields->count = kept;
}

static void split(char *line, struct fields *fields)
{
    char *hash = strchr(line, '#');
    if (hash && starts_comment(hash))
        *hash = '\0';
    const char separator = find_separator(line);
    fields->count = 0;
    fields->has_only_spaces = separator == ' ' && !strchr(line, '\t');
    for (char *at = line; at && fields->count < MOST_FIELDS;) {
        char *start = at;
        for (bool quoted = false; *at; at++) {
            quoted ^= *at == '"';
            if (!quoted && (*at == separator || (separator == ' ' && *at == '\t')))
                break;
        }
        const bool last = !*at;
        *at = '\0';
        at = last ? NULL : at + 1;
        start = text_trim(start, " \t\"'");
        if (*start || (separator != ' ' && fields->count > 0))
            fields->text[fields->count++] = start;
    }
    while (fields->count > 0 && !*fields->text[fields->count - 1])
        fields->count--;
    if (separator == ' ')
        rejoin_units(fields);
}

/* Matches "time", "Time (ms)", "time_ms" or "pos_x [cm]". Returns the unit's factor, 0 if the unit
 * is not known, or -1 for another name. */
static double match_heading(const char *heading, const struct column *column)
{
    char copy[64], spaced[sizeof copy + 2], *rest;
    const char *words[3] = {"", "", ""};
    size_t count = 0;
    format_text(copy, sizeof copy, "%s", heading);
    for (char *word, *from = copy;
         count < COUNT_OF(words) && (word = strtok_r(from, " _./()[]", &rest)); from = NULL)
        if (!same_name(word, "pos") && !same_name(word, "position") &&
            (!same_name(word, "in") || !*rest))
            words[count++] = word;
    format_text(spaced, sizeof spaced, " %s ", words[0]);
    if (!same_name(words[0], column->name) &&
        !(column->other_names && strcasestr(column->other_names, spaced)))
        return -1;
    return words[2][0] ? 0 : unit_factor(column->form.unit, words[1]);
}

/* Returns the first column that the header does not name, or names in a way that is not known; or
 * NULL. `known` counts the headings that have a column's name. */
static const struct column *arrange(const struct fields *fields, const struct table *table,
                                    struct arrangement *named, unsigned *known)
{
    const struct column *missing = NULL;
    unsigned matches = 0;
    bool lacks_optional = false;
    *named = (struct arrangement){table, .count = fields->count, .named = true};
    for (unsigned c = table->count; c-- > 0;) {
        unsigned own = 0;
        for (unsigned f = 0; f < fields->count; f++) {
            const double factor = match_heading(fields->text[f], &table->columns[c]);
            own += factor >= 0;
            named->field[c] = factor >= 0 ? f : named->field[c];
            named->factor[c] = factor >= 0 ? factor : named->factor[c];
        }
        matches += own;
        lacks_optional |= own == 0;
        if (own > 1 || (named->factor[c] == 0 && (own || !table->columns[c].is_optional)))
            missing = &table->columns[c];
    }
    /* A heading that is not known may be the column that seems to be left out. */
    for (unsigned c = 0; !missing && lacks_optional && matches < fields->count && c < table->count;
         c++)
        missing = named->factor[c] == 0 ? &table->columns[c] : NULL;
    *known = matches;
    return missing;
}

/* A header may put the columns in any order. Otherwise the line is a title, unless it has a
 * column's name among others, or separators. `doubt` then says what is wrong with it. */
static void read_header(const struct fields *fields, const struct table *table,
                        struct arrangement *arrangement, otolith_error *doubt)
{
    struct arrangement named;
    const struct column *missing = NULL;
    unsigned most = 0, known;
    *doubt = (otolith_error){0};
    for (const struct table *each = table; each; each = each->other) {
        const struct column *column = arrange(fields, each, &named, &known);
        if (!column) {
            *arrangement = named;
            return;
        }
        missing = !missing || known > most ? column : missing;
        most = (unsigned)max_size(most, known);
    }
    if (most > 1 || (fields->count == table->count && (most > 0 || !fields->has_only_spaces)))
        error_set(doubt, -EINVAL,
                  "the header must name the column '%s' once, in a unit such as %s; if this line "
                  "is a title, put # before it",
                  missing->name, unit_symbol(missing->form.unit));
}

/* A row with one bad field is still a row, and must be refused, not skipped. */
static bool is_heading(const struct fields *fields, const struct table *table)
{
    unsigned numbers = 0;
    for (unsigned f = 0; f < fields->count; f++)
        numbers += looks_like_number(fields->text[f]);
    return fields->count == 0 ||
           (!looks_like_number(fields->text[0]) && numbers + 1 < table->count);
}

static int fail_count(const struct fields *fields, const struct table *table, otolith_error *error)
{
    char names[64] = "";
    for (unsigned c = 0; c < table->count; c++)
        append_text(names, sizeof names, "%s%s", c ? " " : "", table->columns[c].name);
    return FAIL(error, -EINVAL, "a row is '%s', but this one has %u fields%s", names, fields->count,
                fields->count > table->count ? "; with decimal commas, separate by semicolons"
                                             : "");
}

static int read_row(const struct text *text, const struct fields *fields,
                    const struct arrangement *arrangement, double *row, otolith_error *error)
{
    const struct table *table = arrangement->table;
    for (unsigned f = 0; f < fields->count; f++)
        if (text_check(text, fields->text[f], error) < 0)
            return -EINVAL;
    if (fields->count > arrangement->count)
        return fail_count(fields, table, error);
    for (unsigned c = 0; c < table->count; c++) {
        row[c] = table->columns[c].otherwise;
        if (arrangement->factor[c] == 0)
            continue;
        if (arrangement->field[c] >= fields->count)
            return fail_count(fields, table, error);
        const char *field = fields->text[arrangement->field[c]];
        struct number_form form = table->columns[c].form;
        form.decimal_comma = text->decimal_comma;
        const int result = number_parse(field, form, &row[c], error);
        if (result < 0) {
            error_prefix(error, "%s", table->columns[c].name);
            return result;
        }
        if (is_digit(field[strlen(field) - 1]))
            row[c] *= arrangement->factor[c];
        if (fabs(row[c]) > form.largest)
            return FAIL(error, -EINVAL, "%s: '%.40s' is past the limit of %.0f %s",
                        table->columns[c].name, field, form.largest, unit_symbol(form.unit));
    }
    return 0;
}

/* Splits the first row, if there is one and `doubt` finds no fault. Programs often write a header
 * as a comment. */
static bool find_first_row(struct text *text, const struct table *table,
                           struct arrangement *arrangement, struct fields *fields,
                           otolith_error *doubt)
{
    unsigned doubted_line = 0;
    char *line;
    while ((line = text_next_line(text))) {
        const bool must_be_row = arrangement->named && strpbrk(line, "0123456789");
        split(line, fields);
        if (must_be_row || !is_heading(fields, table))
            break;
        read_header(fields, table, arrangement, doubt);
        for (unsigned f = 0; doubt->code && f < fields->count; f++)
            text_check(text, fields->text[f], doubt);
        doubted_line = text->line;
    }
    if (doubt->code) {
        text->line = doubted_line;
        text_blame(text, doubt->code, doubt);
    } else if (!arrangement->named && text->comment) {
        struct fields commented;
        split(text->comment, &commented);
        read_header(&commented, table, arrangement, &(otolith_error){0});
    }
    return line && !doubt->code;
}

static int read_rows(struct text *text, const struct table *table, double **values, size_t *rows,
                     otolith_error *error)
{
    struct arrangement arrangement = {table, {0, 1, 2, 3}, table->count, {1, 1, 1, 1}};
    struct fields fields;
    otolith_error doubt = {0};
    size_t capacity = 0;
    if (!find_first_row(text, table, &arrangement, &fields, &doubt))
        return doubt.code ? FAIL(error, -EINVAL, "%s", doubt.message)
                          : FAIL(error, -EINVAL, "%s: has no rows of numbers", text->name);
    for (char *line = text->content; line; line = text_next_line(text)) {
        if (*rows > 0)
            split(line, &fields);
        if (*rows == table->most_rows)
            return TEXT_FAIL(text, error, "more rows than the limit of %zu", table->most_rows);
        if (*rows == capacity) {
            capacity = max_size(64, 2 * capacity);
            double *larger = reallocarray(*values, capacity, table->count * sizeof *larger);
            if (!larger)
                return FAIL_NO_MEMORY(error);
            *values = larger;
        }
        double *row = *values + *rows * table->count;
        int result = read_row(text, &fields, &arrangement, row, error);
        if (result == 0 && arrangement.table->check_row)
            result = arrangement.table->check_row(row, *rows ? row - table->count : NULL, error);
        if (result < 0)
            return text_blame(text, result, error);
        ++*rows;
    }
    return arrangement.table != table;
}

int table_read(const char *path, const struct table *table, double **values, size_t *rows,
               otolith_error *error)
{
    struct text text;
    *values = NULL;
    *rows = 0;
    int result = text_open(&text, path, error);
    if (result < 0)
        return result;
    result = read_rows(&text, table, values, rows, error);
    text_close(&text);
    if (result < 0) {
        free(*values);
        *values = NULL;
    }
    return result;
}
