#include "text/number.h"

#include <pthread.h>
#include <strings.h>

#define DIGITS "0123456789"
#define MINUS_SIGN "\u2212"

/* A unit's first spelling is its usual one. */
static const struct {
    enum unit unit;
    const char *spelling;
    double factor;
} spellings[] = {
    {UNIT_RATIO, "", 1},
    {UNIT_RATIO, "%", 0.01},
    {UNIT_DEGREES, "deg", 1},
    {UNIT_DEGREES, "\u00b0", 1},
    {UNIT_DEGREES, "degrees", 1},
    {UNIT_DEGREES, "rad", 180 / M_PI},
    {UNIT_DEGREES, "radians", 180 / M_PI},
    {UNIT_METRES, "m", 1},
    {UNIT_METRES, "metres", 1},
    {UNIT_METRES, "meters", 1},
    {UNIT_METRES, "cm", 0.01},
    {UNIT_METRES, "mm", 0.001},
    {UNIT_METRES, "km", 1000},
    {UNIT_SECONDS, "s", 1},
    {UNIT_SECONDS, "sec", 1},
    {UNIT_SECONDS, "seconds", 1},
    {UNIT_SECONDS, "ms", 0.001},
    {UNIT_SECONDS, "us", 1e-6},
    {UNIT_SECONDS, "min", 60},
    {UNIT_DECIBELS, "dB", 1},
    {UNIT_HERTZ, "Hz", 1},
    {UNIT_HERTZ, "kHz", 1000},
    {UNIT_METRES_A_SECOND, "m/s", 1},
    {UNIT_DEGREES_A_SECOND, "deg/s", 1},
    {UNIT_DEGREES_A_SECOND, "\u00b0/s", 1},
    {UNIT_A_SECOND, "/s", 1},
    {UNIT_SEMITONES, "semitones", 1},
    {UNIT_SEMITONES, "st", 1},
    {UNIT_SEMITONES, "oct", 12},
};

const char *unit_symbol(enum unit unit)
{
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        if (spellings[i].unit == unit)
            return spellings[i].spelling;
    return "";
}

double unit_factor(enum unit unit, const char *spelling)
{
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        if (spellings[i].unit == unit &&
            strcasecmp_l(spelling, spellings[i].spelling, plain_locale()) == 0)
            return spellings[i].factor;
    return spelling[0] ? 0 : 1;
}

bool is_unit(const char *word)
{
    for (size_t i = 0; word[0] && i < COUNT_OF(spellings); i++)
        if (unit_factor(spellings[i].unit, word) != 0)
            return true;
    return false;
}

static locale_t the_plain_locale;

static void make_plain_locale(void)
{
    the_plain_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if (!the_plain_locale)
        the_plain_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

locale_t plain_locale(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_plain_locale);
    return the_plain_locale;
}

static const char *skip_sign(const char *text, double *sign)
{
    const bool typeset = strncmp(text, MINUS_SIGN, strlen(MINUS_SIGN)) == 0;
    *sign = typeset || text[0] == '-' ? -1 : 1;
    return text + (typeset ? strlen(MINUS_SIGN) : text[0] == '-' || text[0] == '+');
}

bool looks_like_number(const char *text)
{
    double sign;
    text = skip_sign(text, &sign);
    return strspn(text + (text[0] == '.' || text[0] == ','), DIGITS) > 0;
}

static size_t exponent_length(const char *text)
{
    if (text[0] != 'e' && text[0] != 'E')
        return 0;
    const size_t lead = 1 + (text[1] == '-' || text[1] == '+');
    const size_t digits = strspn(text + lead, DIGITS);
    return digits ? lead + digits : 0;
}

int number_parse(const char *text, struct number_form form, double *value, otolith_error *error)
{
    double sign;
    const char *start = skip_sign(text, &sign);
    const size_t whole = strspn(start, DIGITS);
    const bool has_mark = start[whole] == '.' || start[whole] == ',';
    const size_t decimals = has_mark ? strspn(start + whole + 1, DIGITS) : 0;
    size_t length = whole + has_mark + decimals;
    length += exponent_length(start + length);

    char digits[64];
    if (whole + decimals == 0 || !format_text(digits, sizeof digits, "%.*s", (int)length, start))
        return FAIL(error, -EINVAL, "'%.40s' is not a number", text);
    if (has_mark)
        digits[whole] = '.';

    const char *suffix = start + length + strspn(start + length, " \t");
    const double factor = unit_factor(form.unit, suffix);
    if (factor == 0 && looks_like_number(suffix))
        return FAIL(error, -EINVAL, "'%.40s' is not one number; write no thousands separator",
                    text);
    if (factor == 0)
        return FAIL(error, -EINVAL, "'%.40s' has the wrong unit", text);
    *value = sign * strtod_l(digits, NULL, plain_locale()) * factor;
    if (!isfinite(*value))
        return FAIL(error, -EINVAL, "'%.40s' is too large", text);

    const bool may_be_thousands = start[whole] == ',' && decimals == 3 && whole >= 1 &&
                                  whole <= 3 && start[0] != '0' &&
                                  fabs(*value) * 1000 <= form.largest;
    if (may_be_thousands && !form.decimal_comma)
        return FAIL(error, -EINVAL, "'%.40s' is ambiguous: write %s or %.*s%.3s", text, digits,
                    (int)whole, start, start + whole + 1);
    return 0;
}

const char *number_format(double value, char text[NUMBER_SIZE])
{
    const locale_t before = uselocale(plain_locale());
    format_text(text, NUMBER_SIZE, "%.10g", value + 0.0);
    uselocale(before);
    return text;
}
