/* Text from outside: its encoding, and making it safe to show. */
#pragma once

#include "base/base.h"

#define UNKNOWN_CHARACTER "\ufffd"

/* Reads UTF-8, or UTF-16 by its byte-order mark. Any other byte becomes UNKNOWN_CHARACTER. `bytes`
 * has a NUL after it. The caller frees `text`. */
int unicode_decode(const char *bytes, size_t size, char **text, otolith_error *error);

/* Counts from 1. */
unsigned line_at(const char *text, const char *place);

/* Copies as many whole characters as fit, with U+FFFD for each byte that is not UTF-8. */
void unicode_repair(const char *text, char *out, size_t size);

/* Copies as much as fits, with \xNN for each byte of a control character or of broken UTF-8, so
 * that a terminal shows the text and does not obey it. Returns `out`. */
const char *unicode_printable(const char *text, char *out, size_t size);

/* Whether two names are the same but for the case of their letters. */
bool same_name(const char *a, const char *b);

/* How many bytes must be added, dropped, changed or swapped with the next to get from one to the
 * other. Only the first 31 of the name count. */
size_t edit_distance(const char *typed, const char *name);
