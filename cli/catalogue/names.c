#include "catalogue/names.h"

#include <ctype.h>
#include <iconv.h>

#include "text/number.h"
#include "text/unicode.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyz"
#define DIGITS "0123456789"

enum { TEXT_SIZE = 1024 };

static bool is_among(const char *word, const char *list)
{
    const size_t length = strlen(word);
    for (const char *at = list; length && (at = strstr(at + 1, word));)
        if (at[-1] == ' ' && at[length] == ' ')
            return true;
    return false;
}

/* In lower case, and without accents. */
static void simplify(const char *text, char plain[TEXT_SIZE])
{
    static iconv_t to_ascii;
    char repaired[TEXT_SIZE], *in = repaired, *out = plain;
    unicode_repair(text, repaired, sizeof repaired);
    size_t left = strlen(repaired), room = TEXT_SIZE - 1;
    const locale_t before = uselocale(plain_locale());
    to_ascii = to_ascii ? to_ascii : iconv_open("ASCII//TRANSLIT", "UTF-8");
    iconv(to_ascii, &in, &left, &out, &room);
    *out = '\0';
    for (char *at = plain; *at; at++)
        *at = (char)tolower(*at);
    uselocale(before);
}

static void append(struct name *name, const char *text)
{
    static const char *const same[][2] = {
        {"ii", "2"}, {"iii", "3"}, {"iv", "4"}, {"qc", "quietcomfort"}, {"+", "plus"}};
    for (size_t i = 0; i < COUNT_OF(same); i++)
        text = strcmp(text, same[i][0]) == 0 ? same[i][1] : text;
    if (name->count == MOST_WORDS ||
        is_among(text, " headphone headphones headset earphones noise cancelling canceling "
                       "analog stereo gen generation "))
        return;
    struct word *word = &name->words[name->count++];
    *word = (struct word){.is_number = isdigit(text[0])};
    memcpy(word->text, text, strlen(text));
    word->is_weak =
        is_among(text, " audio bluetooth by edition gaming in mk series the usb wireless ");
}

/* The first generation is the one with no number. */
static void add_plain(struct name *name, const char *plain)
{
    char word[WORD_SIZE] = "", last[WORD_SIZE];
    for (const char *at = plain; *(at += strcspn(at, LETTERS DIGITS "+"));) {
        const size_t length = *at == '+' ? 1 : strspn(at, isdigit(*at) ? DIGITS : LETTERS);
        memcpy(last, word, sizeof last);
        *(char *)mempcpy(word, at, min_size(length, WORD_SIZE - 1)) = '\0';
        const bool is_ordinal = at > plain && isdigit(at[-1]) && is_among(word, " st nd rd th ");
        at += length;
        if (is_ordinal) {
            name->count -= name->count && strcmp(last, "1") == 0;
        } else if (is_among(word, " mkii mkiii mkiv ")) {
            append(name, "mk");
            append(name, word + 2);
        } else if (strcmp(word, "1") != 0 || !is_among(last, " gen generation ")) {
            append(name, word);
        }
    }
}

void name_add(struct name *name, const char *text)
{
    char plain[TEXT_SIZE];
    simplify(text, plain);
    add_plain(name, plain);
}

static void blank(char *text, const char *phrase)
{
    for (char *at; (at = strstr(text, phrase));)
        memset(at, ' ', strlen(phrase));
}

/* Samsung adds the end of the address, as in "(A1B2)". */
static void blank_address(char *text)
{
    for (char *at = text; (at = strchr(at, '(')); at++)
        if (strspn(at + 1, DIGITS "abcdef") == 4 && at[5] == ')' && strncmp(at, "(20", 3) != 0)
            memset(at + 1, ' ', 4);
}

/* "Max's AirPods" and "AirPods de Max" are not the AirPods Max. */
static char *without_owner(char *text)
{
    static const char *const before[] = {"'s ", "s' "}, *const after[] = {" de ", " von ", " van ",
                                                                          " di "};
    char *at;
    for (size_t i = 0; i < COUNT_OF(before); i++)
        if ((at = strstr(text, before[i])))
            text = at + strlen(before[i]);
    for (size_t i = 0; i < COUNT_OF(after); i++)
        if ((at = strstr(text, after[i])))
            *at = '\0';
    return text;
}

void name_from_user(struct name *name, const char *text)
{
    char plain[TEXT_SIZE], *start = plain;
    simplify(text, plain);
    if (strncmp(plain, "le", 2) == 0 && plain[2] && strchr("_- ", plain[2]))
        start += 3;
    blank(start, "find my");
    blank(start, "hands-free");
    blank_address(start);
    name->count = 0;
    add_plain(name, without_owner(start));
}

/* "ear (2)" and "AirPods Pro (2nd generation)" are models of their own. */
const char *name_find_variant(const char *product)
{
    const char *open = product;
    for (; *open && *(open += 1 + strcspn(open + 1, "("));) {
        char inside[TEXT_SIZE];
        struct name words;
        words.count = 0;
        format_text(inside, sizeof inside, "%.*s", (int)strcspn(open, ")"), open);
        name_add(&words, inside);
        if (words.count > 1 || (words.count == 1 && strlen(words.words[0].text) > 1))
            break;
    }
    return open;
}

double word_weight(const struct word *word)
{
    const double length = (double)strlen(word->text);
    return word->is_weak     ? 0.5
           : word->is_number ? fmin(1 + length / 2, 2.5)
                             : fmin(0.5 + length / 4, 2);
}

static bool is_free(const struct name *name, size_t at)
{
    return at < name->count && name->words[at].matched == UNLIKE;
}

static void mark(struct name *name, size_t first, size_t last, enum likeness likeness)
{
    while (first <= last)
        name->words[first++].matched = likeness;
}

/* The same letters, however they are parted: "air pods" is "airpods". Numbers are never joined. */
static void match_letters(struct name *typed, size_t first, struct name *known, size_t known_first)
{
    size_t i = first, j = known_first;
    for (const char *a = typed->words[i].text, *b = known->words[j].text; *a == *b;) {
        a++;
        b++;
        if (!*a && !*b) {
            mark(typed, first, i, SAME);
            mark(known, known_first, j, SAME);
        }
        if ((!*a && (!*b || isdigit(*b) || !is_free(typed, ++i))) ||
            (!*b && (isdigit(*a) || !is_free(known, ++j))))
            return;
        a = *a ? a : typed->words[i].text;
        b = *b ? b : known->words[j].text;
    }
}

/* 650 is no slip for 600. In a number, only one digit of a row of like ones may be missed or added.
 */
static bool is_slip(const struct word *typed, const struct word *known)
{
    const char *a = typed->text, *b = known->text;
    const size_t length = strlen(a), other = strlen(b);
    if (typed->is_number != known->is_number)
        return false;
    if (typed->is_number) {
        const char *longer = length > other ? a : b;
        const size_t shorter = min_size(length, other);
        return shorter >= 3 && length + other == 2 * shorter + 1 && strncmp(a, b, shorter) == 0 &&
               longer[shorter] == longer[shorter - 1];
    }
    if (length >= 3 && strncmp(a, b, length) == 0)
        return true;
    if (length == 2 && other == 2)
        return a[0] == b[1] && a[1] == b[0];
    const size_t allowed = other >= 8 ? 2 : max_size(length, other) >= 4;
    return max_size(length, other) - min_size(length, other) <= allowed &&
           edit_distance(a, b) <= allowed;
}

static void match_slip(struct name *typed, size_t at, struct name *known, size_t first)
{
    const struct word *word = &typed->words[at];
    size_t initials = 0;
    while (!word->is_number && is_free(known, first + initials) &&
           known->words[first + initials].text[0] == word->text[initials])
        initials++;
    const bool is_short_form = initials > 1 && !word->text[initials];
    if (is_short_form || is_slip(word, &known->words[first])) {
        mark(typed, at, at, ALIKE);
        mark(known, first, first + (is_short_form ? initials - 1 : 0), ALIKE);
    }
}

void names_match(struct name *typed, struct name *known, enum likeness least)
{
    for (enum likeness likeness = SAME; likeness >= least; likeness--)
        for (size_t i = 0; i < typed->count; i++)
            for (size_t j = 0; j < known->count && is_free(typed, i); j++)
                if (is_free(known, j))
                    (likeness == SAME ? match_letters : match_slip)(typed, i, known, j);
}
