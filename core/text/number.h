/* Numbers as people type them, read and written the same under every locale. */
#pragma once

#include <locale.h>

#include "base/base.h"

enum unit {
    UNIT_NONE,
    UNIT_RATIO, /* may be given in per cent */
    UNIT_DEGREES,
    UNIT_METRES,
    UNIT_SECONDS,
    UNIT_DECIBELS,
    UNIT_HERTZ,
    UNIT_METRES_A_SECOND,
    UNIT_DEGREES_A_SECOND,
    UNIT_A_SECOND,
    UNIT_SEMITONES,
};

/* What is known about a number before it is read. */
struct number_form {
    enum unit unit;
    double largest;     /* the largest legal magnitude, which can settle what "1,500" means */
    bool decimal_comma; /* so can other numbers in the same file */
};

/* The unit's usual spelling, or "". */
const char *unit_symbol(enum unit unit);

/* What to multiply by to get from a spelling, such as "ms", to the unit; 0 if it is not one. */
double unit_factor(enum unit unit, const char *spelling);

/* Whether a word spells any unit. */
bool is_unit(const char *word);

/* Whether the text starts as a number does. */
bool looks_like_number(const char *text);

/* Reads a finite number, with a decimal point or comma, and perhaps its unit. */
int number_parse(const char *text, struct number_form form, double *value, otolith_error *error);

/* Rounded, so that a place that went through x, y and z reads 90, not 89.99999999999999. */
static inline double number_tidy(double value)
{
    return rint(value * 1e9) / 1e9 + 0.0;
}

enum { NUMBER_SIZE = 32 };

/* Writes up to ten significant digits, and returns `text`. */
const char *number_format(double value, char text[NUMBER_SIZE]);

/* A locale for uselocale() with C's numbers and UTF-8 letters, whatever the host has chosen. */
locale_t plain_locale(void);
