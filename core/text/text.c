#include "text/text.h"

#include "text/unicode.h"

#define DIGITS "0123456789"
#define BLANKS " \t"

#define OPENING_QUOTE "\u201c"
#define CLOSING_QUOTE "\u201d"

static void replace(char *at, const char *typeset, char plain)
{
    *at = plain;
    memmove(at + 1, at + strlen(typeset), strlen(at + strlen(typeset)) + 1);
}

/* Word processors and spreadsheets put these in place of spaces. */
static void straighten_blanks(char *text)
{
    static const char *const blanks[] = {"\u00a0", "\u2007", "\u2009", "\u202f"};
    char *out = text;
    while (*text) {
        size_t length = 0;
        for (size_t i = 0; (unsigned char)*text >= 0x80 && i < COUNT_OF(blanks); i++)
            length = strncmp(text, blanks[i], strlen(blanks[i])) == 0 ? strlen(blanks[i]) : length;
        *out++ = (char)(length ? ' ' : *text);
        text += length ? length : 1;
    }
    *out = '\0';
}

/* Curly quotes are quotes only round a whole field. Anywhere else they are part of a name. */
static void straighten_quotes(char *line)
{
    char *open = line, *close;
    for (; (open = strstr(open, OPENING_QUOTE)) && (close = strstr(open, CLOSING_QUOTE)); open++) {
        const char *before = open, *after = close + strlen(CLOSING_QUOTE);
        while (before > line && strchr(BLANKS, before[-1]))
            before--;
        after += strspn(after, BLANKS);
        const bool starts = before == line || strchr("=:,;\"", before[-1]) ||
                            (before < open && before == line + strcspn(line, BLANKS "=:"));
        if (starts &&
            (open == line || strchr("],;#", *after) || strstr(after, OPENING_QUOTE) == after)) {
            replace(close, CLOSING_QUOTE, '"');
            replace(open, OPENING_QUOTE, '"');
        }
    }
}

/* Looks for a number such as 0,500 or 1,25, whose comma can be nothing but a decimal one. */
static bool has_decimal_comma(const char *text)
{
    while (*(text += strcspn(text, DIGITS))) {
        const size_t whole = strspn(text, DIGITS), run = strspn(text, DIGITS ".,");
        const size_t decimals = text[whole] == ',' ? strspn(text + whole + 1, DIGITS) : 0;
        if (decimals && run == whole + 1 + decimals && (decimals != 3 || text[0] == '0'))
            return true;
        text += run;
    }
    return false;
}

static int check_line_lengths(struct text *text, otolith_error *error)
{
    for (const char *at = text->content; *at;) {
        const size_t length = strcspn(at, "\r\n");
        text->line++;
        if (length > TEXT_LIMIT_LINE)
            return TEXT_FAIL(text, error, "the line is longer than the limit of %d bytes",
                             TEXT_LIMIT_LINE);
        at += length;
        at += at[0] == '\r' && at[1] == '\n' ? 2 : at[0] != '\0';
    }
    text->line = 0;
    return 0;
}

int text_open(struct text *text, const char *path, otolith_error *error)
{
    char *bytes = NULL;
    size_t size = 0;
    memset(text, 0, sizeof *text);
    format_text(text->name, sizeof text->name, "%s", path);
    path_folder(path, text->folder);
    int result = file_read(path, TEXT_LIMIT_BYTES, &bytes, &size, error);
    if (result < 0)
        return result;
    result = unicode_decode(bytes, size, &text->content, error);
    text->is_garbled = result == 0 && strstr(text->content, UNKNOWN_CHARACTER);
    free(bytes);
    if (result < 0) {
        error_prefix(error, "%s", path);
        return result;
    }
    straighten_blanks(text->content);
    text->rest = text->content;
    text->decimal_comma = has_decimal_comma(text->content);
    if ((result = check_line_lengths(text, error)) < 0)
        text_close(text);
    return result;
}

void text_close(struct text *text)
{
    free(text->content);
    text->content = text->rest = NULL;
}

char *text_trim(char *text, const char *characters)
{
    text += strspn(text, characters);
    char *end = text + strlen(text);
    while (end > text && strchr(characters, end[-1]))
        *--end = '\0';
    return text;
}

bool starts_comment(const char *text)
{
    static const char *const errors[] = {"#DIV/0!", "#N/A",  "#NAME?", "#NULL!",
                                         "#NUM!",   "#REF!", "#VALUE!"};
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (strncmp(text, errors[i], strlen(errors[i])) == 0)
            return false;
    return text[0] == '#';
}

char *text_next_line(struct text *text)
{
    while (*text->rest) {
        char *line = text->rest, *end = line + strcspn(line, "\r\n");
        text->rest = end + (end[0] == '\r' && end[1] == '\n' ? 2 : end[0] != '\0');
        text->line++;
        *end = '\0';
        line = text_trim(line, BLANKS "\x1a");
        straighten_quotes(line);

        /* A spreadsheet saves an empty row as separators, and may quote a comment. Text that was
         * pasted from a forum may still have its code fence. */
        const char *first = line + (line[0] == '"');
        const bool comment = starts_comment(first) || strncmp(line, "```", 3) == 0 ||
                             (first[0] == ';' && !looks_like_number(first + 1));
        if (!comment && line[strspn(line, BLANKS ",;\"")])
            return line;
        text->comment = line[0] == '#' ? line + 1 : text->comment;
    }
    return NULL;
}

int text_check(const struct text *text, const char *words, otolith_error *error)
{
    return text->is_garbled && words && strstr(words, UNKNOWN_CHARACTER)
               ? FAIL(error, -EINVAL, "has bytes that are not UTF-8; save the file as UTF-8")
               : 0;
}

int ini_check(const struct text *text, const struct ini_line *line, otolith_error *error)
{
    return text_check(text, line->section ? line->section : line->key, error) < 0
               ? -EINVAL
               : text_check(text, line->section ? line->label : line->value, error);
}

int text_blame(const struct text *text, int code, otolith_error *error)
{
    error_prefix(error, "%s: line %u", text->name, text->line);
    return code;
}

static int hex_value(char digit)
{
    const char *all = DIGITS "abcdef", *found = digit ? strchr(all, digit | 0x20) : NULL;
    return found ? (int)(found - all) : -1;
}

/* Takes the quotes and escapes off a quoted text, in place. Returns what follows it, or NULL. */
static char *unquote(char *text)
{
    const char quote = text[0];
    char *out = text, *in = text + 1;
    while (*in && (*in != quote || in[1] == quote)) {
        const bool escape = quote == '"' && in[0] == '\\';
        if (*in == quote || (escape && (in[1] == '"' || in[1] == '\\'))) {
            *out++ = in[1];
            in += 2;
        } else if (escape && in[1] == 'x' && hex_value(in[2]) >= 0 && hex_value(in[3]) >= 0) {
            *out++ = (char)(hex_value(in[2]) * 16 + hex_value(in[3]));
            in += 4;
        } else {
            *out++ = *in++;
        }
    }
    if (!*in)
        return NULL;
    *out = '\0';
    return in + 1;
}

static bool is_quote(char c)
{
    return c == '"' || c == '\'';
}

static void cut_comment(char *text)
{
    for (char *at = text; *at; at++) {
        if ((*at == ' ' || *at == '\t') && (at[1] == '#' || at[1] == ';')) {
            *at = '\0';
            return;
        }
    }
}

static bool only_trailer(const char *text)
{
    text += strspn(text, BLANKS ",\"");
    return !*text || *text == '#' || *text == ';';
}

static int split_section(char *line, struct ini_line *parts, otolith_error *error)
{
    char *name = line + 1 + strspn(line + 1, BLANKS), *name_end = name + strcspn(name, BLANKS "]");
    char *label = name_end + strspn(name_end, BLANKS), *close;
    if (is_quote(*label)) {
        close = unquote(label);
        close = close ? close + strspn(close, BLANKS) : NULL;
    } else {
        cut_comment(label);
        close = strrchr(label, ']');
    }
    if (!close || *close != ']' || !only_trailer(close + 1))
        return FAIL(error, -EINVAL, "a section is written [scene] or [app NAME]");
    const bool quoted = close > label + strlen(label);
    *close = *name_end = '\0';
    *parts = (struct ini_line){.section = name, .label = quoted ? label : text_trim(label, BLANKS)};
    return 0;
}

static int split_pair(char *line, struct ini_line *parts, otolith_error *error)
{
    char *key_end = line + strcspn(line, BLANKS "=:,;\"'");
    char *value = key_end + is_quote(*key_end);
    value += strspn(value, BLANKS);
    value += *value && strchr("=:,;", *value);
    value += strspn(value, BLANKS);
    *key_end = '\0';

    if (is_quote(*value)) {
        const char *after = unquote(value);
        if (!after || !only_trailer(after))
            return FAIL(error, -EINVAL, "the quotes around the value of '%.40s' do not match",
                        line);
    } else {
        cut_comment(value);
        for (char *end = value + strlen(value); end > value && strchr(BLANKS ",;", end[-1]);)
            *--end = '\0';
    }
    *parts = (struct ini_line){.key = line, .value = value};
    return 0;
}

int ini_split(char *line, struct ini_line *parts, otolith_error *error)
{
    if (is_quote(line[0])) {
        /* A spreadsheet quotes a cell, which holds either the key or the whole line. */
        const char *close = strchr(line + 1, line[0]);
        const bool key_alone =
            close && close[1] != line[0] && !only_trailer(close + 1 + (close[1] == ';'));
        if (key_alone)
            line++;
        else if (!unquote(line))
            return FAIL(error, -EINVAL, "the quotes do not match");
    }
    return line[0] == '[' ? split_section(line, parts, error) : split_pair(line, parts, error);
}

void ini_quote(const char *text, char *out, size_t size)
{
    format_text(out, size, "\"");
    for (; *text; text++) {
        const unsigned char byte = (unsigned char)*text;
        if (byte == '"' || byte == '\\')
            append_text(out, size, "\\%c", byte);
        else if (byte < 0x20 || byte >= 0x7f)
            append_text(out, size, "\\x%02x", byte);
        else
            append_text(out, size, "%c", byte);
    }
    append_text(out, size, "\"");
}
