#include "catalogue/search.h"

#include "catalogue/names.h"
#include "text/text.h"

#define ALIKE_SHARE 0.6
#define DETAIL_SHARE 0.4 /* for a word that is found only in how the model was measured */

/* The best first. Any other comes after them. */
static const struct {
    const char *author, *details;
} sources[] = {
    {"oratory1990", "Harman Target"},   {"AutoEQ", "Measured by oratory1990"},
    {"AutoEQ", "Measured by crinacle"}, {"AutoEQ", "Measured by Rtings"},
    {"AutoEQ", "Measured by"},
};

/* One product against the words. */
struct match {
    struct name typed;
    uint64_t model;
    double score;
    enum certainty certainty; /* if the words that are left over are found too */
    bool is_found, is_plausible;
};

static void copy_name(struct name *to, const struct name *from)
{
    to->count = from->count;
    memcpy(to->words, from->words, from->count * sizeof *from->words);
}

/* Returns how many of the words are the vendor's. Some products say those again. */
static size_t name_of(const struct correction *correction, struct name *name)
{
    char model[FIELD_SIZE];
    const char *product = correction->product, *vendor = correction->vendor;
    if (strncasecmp(product, vendor, strlen(vendor)) == 0 && product[strlen(vendor)] == ' ')
        product += strlen(vendor) + 1;
    format_text(model, sizeof model, "%.*s", (int)(name_find_variant(product) - product), product);
    name->count = 0;
    name_add(name, vendor);
    const size_t vendor_words = name->count;
    name_add(name, model);
    return vendor_words;
}

/* HD650 and HD 650 are one model, and so are those of Tralucent and Tralucent Audio. */
static uint64_t hash_model(const struct name *name, size_t vendor_words)
{
    uint64_t hash = HASH_START;
    for (size_t i = 0; i < name->count; i++) {
        const struct word *word = &name->words[i];
        if (i >= vendor_words || !word->is_weak)
            hash = hash_bytes(hash, word->text, strlen(word->text) + word->is_number);
    }
    return hash;
}

static double weight_of(const struct name *name, enum likeness least)
{
    double weight = 0;
    for (size_t i = 0; i < name->count; i++)
        weight += name->words[i].matched >= least ? word_weight(&name->words[i]) : 0;
    return weight;
}

static double score_of(const struct name *typed)
{
    return lerp(weight_of(typed, SAME), weight_of(typed, ALIKE), ALIKE_SHARE);
}

/* Each word of the model that was not typed costs a little. A series at its start costs least. */
static void match_product(const struct correction *correction, const struct name *typed,
                          struct match *match)
{
    struct name known;
    const size_t vendor_words = name_of(correction, &known);
    copy_name(&match->typed, typed);
    names_match(&match->typed, &known, ALIKE);
    size_t found = 0, of_model = 0;
    double cost = 0, model_weight = 0;
    match->certainty = NAMED_IN_FULL;
    for (size_t i = 0; i < known.count; i++) {
        const struct word *word = &known.words[i];
        const bool counts = word->matched && !word->is_weak;
        found += counts;
        if (word->matched == ALIKE)
            match->certainty = GUESSED;
        if (i < vendor_words)
            continue;
        of_model += counts;
        model_weight += counts ? word_weight(word) : 0;
        const bool is_minor = word->is_weak || (!of_model && !word->is_number);
        cost += word->matched ? 0 : is_minor ? 0.15 : word->is_number ? 0.6 : 0.4;
        const bool is_generation = word->is_number && !word->text[1] && i + 1 == known.count;
        if (!word->matched && match->certainty != GUESSED)
            match->certainty = is_generation ? NAMED_BUT_FOR_GENERATION
                               : is_minor    ? NAMED_IN_SHORT
                                             : GUESSED;
    }
    if (!of_model || (match->certainty == NAMED_IN_SHORT && found < 2))
        match->certainty = GUESSED;
    const double share = weight_of(&match->typed, ALIKE) / weight_of(typed, UNLIKE);
    match->is_plausible = of_model && share >= (match->certainty >= NAMED_IN_FULL ? 0.64 : 0.85);
    match->is_found = of_model ? share >= 0.5 || (match->certainty != GUESSED && model_weight >= 2)
                               : found && share == 1;
    match->score = score_of(&match->typed) - cost;
    match->model = hash_model(&known, vendor_words);
}

/* As the headphones come, or else with their noise cancelling on, before any other way. */
static int rank_of(const struct correction *correction, const char *variant)
{
    const char *bullet = strstr(correction->details, "\u2022"),
               *bracket = strchrnul(correction->details, '(');
    const char *way = variant[0] ? variant : bullet && bullet < bracket ? bullet : bracket;
    const bool cancels = strcasestr(way, "ANC on") || strcasestr(way, "ANC mode");
    size_t source = 0;
    while (source < COUNT_OF(sources) &&
           (strcasecmp(correction->author, sources[source].author) != 0 ||
            strncasecmp(correction->details, sources[source].details,
                        strlen(sources[source].details)) != 0))
        source++;
    return (int)(source + (COUNT_OF(sources) + 1) * (!way[0] ? 0 : cancels ? 1 : 2));
}

/* A number alone does not name a way of measuring: "AirPods Pro 3" is not "(sample 3)". */
static struct hit make_hit(const struct correction *correction, const struct match *match)
{
    const char *variant = name_find_variant(correction->product);
    struct hit hit = {correction,       correction,          match->model,
                      match->certainty, match->is_plausible, .rank = rank_of(correction, variant)};
    struct name typed, details;
    details.count = 0;
    name_add(&details, correction->author);
    name_add(&details, correction->details);
    name_add(&details, variant);
    copy_name(&typed, &match->typed);
    names_match(&typed, &details, SAME);
    hit.score = match->score + DETAIL_SHARE * (score_of(&typed) - score_of(&match->typed));
    bool has_letters = false;
    for (size_t i = 0; i < details.count; i++) {
        const struct word *word = &details.words[i];
        hit.measurement = hash_bytes(hit.measurement, word->text, strlen(word->text));
        has_letters |= word->matched && !word->is_number;
    }
    if (weight_of(has_letters ? &typed : &match->typed, SAME) < weight_of(&typed, UNLIKE))
        hit.certainty = GUESSED;
    return hit;
}

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static int compare_hits(const void *one, const void *other)
{
    const struct hit *a = one, *b = other;
    const int orders[] = {ORDER(b->model_score, a->model_score), ORDER(a->model, b->model),
                          ORDER(b->score, a->score), ORDER(a->rank, b->rank)};
    for (size_t i = 0; i < COUNT_OF(orders); i++)
        if (orders[i])
            return orders[i];
    return ORDER(a->correction, b->correction);
}

/* The product that has most of the model's corrections. */
static const struct correction *find_namesake(const struct hit *hits, int count)
{
    const struct correction *best = hits[0].correction;
    for (int i = 0, most = 0; i < count && i < 100; i++) {
        int alike = 0;
        for (int j = 0; j < count; j++)
            alike += strcmp(hits[i].correction->product, hits[j].correction->product) == 0;
        best = alike > most ? hits[i].correction : best;
        most = alike > most ? alike : most;
    }
    return best;
}

/* Drops the measurements that the model has twice. Of models that match equally, the one that has
 * been measured most often comes first. Returns how many are left. */
static int join_model(struct hit *hits, int count, struct hit *kept)
{
    const struct correction *namesake = find_namesake(hits, count);
    const double best = hits[0].score;
    int left = 0;
    for (int i = 0; i < count; i++) {
        int twin = left > 1000 ? left : 0;
        while (twin < left && kept[twin].measurement != hits[i].measurement)
            twin++;
        if (twin == left)
            kept[left++] = hits[i];
    }
    for (int i = 0; i < left; i++) {
        kept[i].namesake = namesake;
        kept[i].model_score = best + 0.1 * left / (left + 10);
    }
    return left;
}

int hits_of_model(const struct hit *hits, int count)
{
    int own = 0;
    while (own < count && hits[own].model == hits[0].model)
        own++;
    return own;
}

int catalogue_search(const struct catalogue *catalogue, const char *words, struct hit **hits)
{
    struct name typed;
    struct match match = {0};
    int count = 0, kept = 0;
    name_from_user(&typed, words);
    if (!(*hits = calloc(catalogue->count + 1, sizeof **hits)))
        return -ENOMEM;
    for (size_t i = 0; typed.count && i < catalogue->count; i++) {
        const struct correction *correction = &catalogue->corrections[i];
        if (i == 0 || strcmp(correction->product, correction[-1].product) != 0 ||
            strcmp(correction->vendor, correction[-1].vendor) != 0)
            match_product(correction, &typed, &match);
        if (match.is_found)
            (*hits)[count++] = make_hit(correction, &match);
    }
    qsort(*hits, (size_t)count, sizeof **hits, compare_hits);
    for (int first = 0, own; first < count; first += own) {
        own = hits_of_model(*hits + first, count - first);
        kept += join_model(*hits + first, own, *hits + kept);
    }
    qsort(*hits, (size_t)kept, sizeof **hits, compare_hits);
    return kept;
}

bool hits_are_certain(const struct hit *hits, int count)
{
    for (int i = 1; i < count; i++)
        if (hits[i].model != hits[0].model && hits[i].certainty >= hits[0].certainty)
            return false;
    return count > 0 && (hits[0].certainty == NAMED_IN_SHORT || hits[0].certainty == NAMED_IN_FULL);
}

void hit_describe(const struct hit *hit, char product[FIELD_SIZE], char details[2 * FIELD_SIZE])
{
    const char *name = hit->namesake->product,
               *variant = name_find_variant(hit->correction->product);
    format_text(product, FIELD_SIZE, "%.*s", (int)(name_find_variant(name) - name), name);
    text_trim(product, " ");
    format_text(details, (size_t)2 * FIELD_SIZE, "%s%s%s", hit->correction->details,
                variant[0] ? " " : "", variant);
}
