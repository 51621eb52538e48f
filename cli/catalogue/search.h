/* Finds the corrections for a name. docs/headphones.md states the rules. */
#pragma once

#include "catalogue/catalogue.h"

/* How the words name a model. Past the first, every word is found as it was typed. Each casts doubt
 * on any other model that is named in that way or an earlier one. */
enum certainty {
    GUESSED,
    NAMED_IN_SHORT, /* without its series, such as ATH, or a word such as "wireless" */
    NAMED_IN_FULL,
    NAMED_BUT_FOR_GENERATION, /* the AirPods Pro 2 call themselves AirPods Pro */
};

struct hit {
    const struct correction *correction;
    const struct correction *namesake; /* whose vendor and product the model is shown under */
    uint64_t model;
    enum certainty certainty;
    bool is_plausible; /* the words are mostly the model's, so that it can be suggested */

    double score, model_score;
    int rank; /* among the model's measurements; the lowest is the best */
    uint64_t measurement;
};

/* Best first, with each model's together. Returns how many, or -ENOMEM. The caller frees `hits`. */
int catalogue_search(const struct catalogue *catalogue, const char *words, struct hit **hits);

/* How many from the first on are of its model. */
int hits_of_model(const struct hit *hits, int count);

/* Whether the words name the first hit's model, and no other as surely. */
bool hits_are_certain(const struct hit *hits, int count);

/* What to show: the model's name, and the details with the variant that its product names. */
void hit_describe(const struct hit *hit, char product[FIELD_SIZE], char details[2 * FIELD_SIZE]);
