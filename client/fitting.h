/* Finds a listener's head_size and ear_size from their choices between two sounds at a time.
 * docs/head.md describes the method. */
#pragma once

#include "settings/table.h"

enum { FITTING_HEAD_ROUNDS = 6, FITTING_ROUNDS = 10, FITTING_POINTS = 93 };
enum fitting_size { FITTING_HEAD, FITTING_EARS, FITTING_SIZES };
enum fitting_answer { FITTING_FIRST, FITTING_SECOND, FITTING_ALIKE };

extern const enum key fitting_keys[FITTING_SIZES];

struct fitting {
    unsigned round;                                /* it is over at FITTING_ROUNDS */
    double beliefs[FITTING_SIZES][FITTING_POINTS]; /* in each value, over the setting's range */
    double offers[2];
};

void fitting_start(struct fitting *fitting);

/* Which size this round's two offers are of. */
enum fitting_size fitting_subject(const struct fitting *fitting);

void fitting_answer(struct fitting *fitting, enum fitting_answer answer);

/* The best guess so far, to the setting's step. */
double fitting_result(const struct fitting *fitting, enum fitting_size size);
