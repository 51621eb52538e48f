/* OPRA's catalogue of headphone corrections, and our copy of it. docs/headphones.md says how it is
 * used. */
#pragma once

#include <stdio.h>

#include "base/files.h"

#define OPRA_LINK "https://github.com/opra-project/OPRA"
#define OPRA_LICENCE "CC BY-SA 4.0"

enum { CATALOGUE_LIMIT_BYTES = 64 << 20, FIELD_SIZE = 256 };

/* All but the last are shorter than FIELD_SIZE, and have no control character. */
struct correction {
    const char *id, *vendor, *product, *author, *details, *link;
    const char *parameters; /* OPRA's JSON, which has not been checked */
};

struct catalogue {
    struct correction *corrections;
    size_t count;
    char *bytes;
};

/* Turns OPRA's lines of JSON into our copy, which the caller frees. Returns how many corrections
 * it has. */
int catalogue_convert(FILE *in, char **copy, size_t *size, otolith_error *error);

/* It keeps `copy`, and refuses one that is damaged. Close it even after a failure. */
int catalogue_open(struct catalogue *catalogue, char *copy, size_t size, otolith_error *error);
void catalogue_close(struct catalogue *catalogue);

/* update.c. The first fetches the catalogue, and the second does so only if there is no copy. A
 * download that fails is -ENETUNREACH. */
int catalogue_update(struct catalogue *catalogue, otolith_error *error);
int catalogue_load(struct catalogue *catalogue, otolith_error *error);

/* correction.c. As a file of Equalizer APO's, with its credit. The caller frees `text`. */
int correction_to_text(const struct correction *correction, char **text, otolith_error *error);
