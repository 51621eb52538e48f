/* The names of headphones as words, and how typed words are matched with them. */
#pragma once

#include "base/base.h"

enum { MOST_WORDS = 32, WORD_SIZE = 40 };

/* What a word was matched by, from worst to best. */
enum likeness { UNLIKE, ALIKE, SAME };

/* A run of letters in lower case, or of digits. */
struct word {
    char text[WORD_SIZE];
    bool is_number;
    bool is_weak; /* it tells little, and is often left out, as "wireless" is */
    enum likeness matched;
};

struct name {
    struct word words[MOST_WORDS];
    size_t count;
};

/* Appends the words of a text. Those that say nothing of a model are left out, and the ways to
 * write a generation become one. */
void name_add(struct name *name, const char *text);

/* From what a person types, or what Bluetooth calls their headphones. */
void name_from_user(struct name *name, const char *text);

/* Where the words in brackets start that only say how a product was measured; or the text's end. */
const char *name_find_variant(const char *product);

/* Marks, in both, the words that are not matched yet and are at least so like each other. */
void names_match(struct name *typed, struct name *known, enum likeness least);

/* How much a word counts. */
double word_weight(const struct word *word);
