/* Reads a ViPER DDC file (.vdc), which JamesDSP uses too.
 *
 * It has a line for each of two rates, "SR_48000:" and then five numbers for each biquad: b0, b1,
 * b2, -a1 and -a2. Each biquad is taken back to its analogue prototype, so that it is exact at the
 * file's rate and keeps its frequency at any other.
 */
#include "headphones/readers.h"
#include "text/unicode.h"

#define CANCELLED 1e-10

enum { COEFFICIENTS = 5 };

/* The inverse of the bilinear transform, for s = j at the frequency whose tangent is `warp`. */
static void to_prototype(double c0, double c1, double c2, double warp, double factors[3])
{
    factors[0] = c0 + c1 + c2;
    factors[1] = 2 * (c0 - c2) * warp;
    factors[2] = (c0 - c1 + c2) * square(warp);
}

/* Designers leave sections whose zeros cancel their poles, which may then lie on the unit circle.
 */
static void cancel_roots(double b[3], double a[3])
{
    for (int turn = 0; turn < 4; turn++) {
        const double z = turn % 2 ? -1 : 1;
        if (fabs(a[0] + a[1] * z + a[2]) > CANCELLED || fabs(b[0] + b[1] * z + b[2]) > CANCELLED)
            continue;
        a[1] += z * a[0];
        b[1] += z * b[0];
        a[2] = b[2] = 0;
    }
    if (fabs(b[1] - b[0] * a[1]) < CANCELLED && fabs(b[2] - b[0] * a[2]) < CANCELLED)
        a[1] = a[2] = b[1] = b[2] = 0;
}

static int add_biquad(struct filter_file *file, const double given[COEFFICIENTS], double rate_hz,
                      otolith_error *error)
{
    double c[] = {given[0], given[1], given[2]}, a[] = {1, -given[3], -given[4]};
    cancel_roots(c, a);
    const double a1 = a[1], a2 = a[2];
    if (a1 == 0 && a2 == 0 && c[1] == 0 && c[2] == 0) {
        add_gain(file, BOTH_EARS, 20 * log10(fmax(fabs(c[0]), CANCELLED)));
        return 0;
    }
    if (!(fabs(a2) < 1 && fabs(a1) < 1 + a2))
        return FAIL(error, -EINVAL, "one of its filters is not stable");
    const double warp = sqrt((1 + a1 + a2) / (1 - a1 + a2));
    struct eq_filter filter = {
        .kind = BIQUAD_LOW_SHELF, /* It may act at any frequency. */
        .frequency_hz = atan(warp) / M_PI * rate_hz,
        .is_prototype = true,
    };
    to_prototype(c[0], c[1], c[2], warp, filter.top);
    to_prototype(1, a1, a2, warp, filter.bottom);
    return add_filter(file, BOTH_EARS, &filter, error);
}

static int read_biquads(struct filter_file *file, char *numbers, double rate_hz,
                        otolith_error *error)
{
    static const char separators[] = ",; \t\"";
    double coefficients[COEFFICIENTS];
    size_t count = 0;
    char *rest;
    for (const char *number = strtok_r(numbers, separators, &rest); number;
         number = strtok_r(NULL, separators, &rest)) {
        const struct number_form form = {UNIT_NONE, 0, false};
        int result = number_parse(number, form, &coefficients[count++ % COEFFICIENTS], error);
        if (result == 0 && count % COEFFICIENTS == 0)
            result = add_biquad(file, coefficients, rate_hz, error);
        if (result < 0)
            return result;
    }
    if (count == 0 || count % COEFFICIENTS)
        return FAIL(error, -EINVAL, "has %zu numbers, and a ViPER file has five for each filter",
                    count);
    return 0;
}

int viper_read(struct filter_file *file, struct text *text, otolith_error *error)
{
    char *numbers = NULL;
    double rate_hz = 0;
    unsigned found_at = 0;
    for (char *line; rate_hz != 48000 && (line = text_next_line(text));) {
        char *rest = line;
        const char *name = text_trim(strsep(&rest, ":"), " \t\"");
        if (rest && (same_name(name, "SR_44100") || same_name(name, "SR_48000"))) {
            numbers = rest;
            rate_hz = same_name(name, "SR_44100") ? 44100 : 48000;
            found_at = text->line;
        }
    }
    if (!numbers)
        return FAIL(error, -EINVAL, "%s: a ViPER file's line starts with 'SR_48000:'", text->name);
    text->line = found_at;
    const int result = read_biquads(file, numbers, rate_hz, error);
    return result < 0 ? text_blame(text, result, error) : 0;
}
