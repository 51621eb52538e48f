#include "text/unicode.h"

#include <iconv.h>
#include <wctype.h>

#include "text/number.h"

/* The length of the character at `text`, or 0 if the bytes there are not UTF-8. */
static size_t read_character(const char *text, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;

    const size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t value = bytes[0] & 0xffu >> (length + 1);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    if (value < least[length] || value > 0x10ffff || (value >= 0xd800 && value < 0xe000))
        return 0;
    *code = value;
    return length;
}

int unicode_decode(const char *bytes, size_t size, char **text, otolith_error *error)
{
    const bool is_utf16 =
        size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0);
    const size_t mark_size = strncmp(bytes, "\ufeff", 3) == 0 ? 3 : 0;
    size_t in_left = size, out_left = 3 * size;
    char *in = (char *)bytes, *start = calloc(1, out_left + 1), *out = start;
    if (!start)
        return FAIL_NO_MEMORY(error);
    iconv_t converter = is_utf16 ? iconv_open("UTF-8", "UTF-16") : NULL;
    if (!is_utf16) {
        unicode_repair(bytes + mark_size, start, out_left + 1);
    } else if ((intptr_t)converter != -1) {
        iconv(converter, &in, &in_left, &out, &out_left);
        iconv_close(converter);
    }
    if (is_utf16 ? in_left == 0 && strlen(start) == (size_t)(out - start) : strlen(bytes) == size) {
        *text = start;
        return 0;
    }
    const unsigned line = line_at(start, start + strlen(start));
    free(start);
    return FAIL(error, -EINVAL, "line %u: is not text; save the file as UTF-8", line);
}

unsigned line_at(const char *text, const char *place)
{
    unsigned line = 1;
    for (; text < place; text++)
        line += *text == '\n' || (*text == '\r' && text[1] != '\n');
    return line;
}

void unicode_repair(const char *text, char *out, size_t size)
{
    size_t used = 0;
    uint32_t code;
    while (*text) {
        const size_t length = read_character(text, &code), written = length ? length : 3;
        if (used + written >= size)
            break;
        memcpy(out + used, length ? text : UNKNOWN_CHARACTER, written);
        used += written;
        text += length ? length : 1;
    }
    out[used] = '\0';
}

static bool is_control(uint32_t code)
{
    const bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || reorders;
}

const char *unicode_printable(const char *text, char *out, size_t size)
{
    size_t used = 0;
    uint32_t code;
    while (*text && used + 5 <= size) {
        const size_t length = read_character(text, &code);
        if (length && !is_control(code)) {
            memcpy(out + used, text, length);
            used += length;
            text += length;
        } else {
            format_text(out + used, 5, "\\x%02x", (unsigned char)*text++);
            used += 4;
        }
    }
    out[used] = '\0';
    return out;
}

bool same_name(const char *a, const char *b)
{
    while (*a && *b) {
        uint32_t code_a, code_b;
        a += max_size(read_character(a, &code_a), 1);
        b += max_size(read_character(b, &code_b), 1);
        if (towlower_l(code_a, plain_locale()) != towlower_l(code_b, plain_locale()))
            return false;
    }
    return *a == *b;
}

size_t edit_distance(const char *typed, const char *name)
{
    size_t rows[3][32];
    const size_t length = min_size(strlen(name), COUNT_OF(rows[0]) - 1);
    size_t i = 0;
    for (size_t j = 0; j <= length; j++)
        rows[0][j] = j;
    while (typed[i++]) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *before = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= length; j++) {
            row[j] = min_size(above[j - 1] + (typed[i - 1] != name[j - 1]),
                              min_size(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && typed[i - 1] == name[j - 2] && typed[i - 2] == name[j - 1])
                row[j] = min_size(row[j], before[j - 2] + 1);
        }
    }
    return rows[(i - 1) % 3][length];
}
