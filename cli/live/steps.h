/* Changes that start from the present value: KEY+=N, KEY-=N and KEY=toggle. */
#pragma once

#include "common/cli.h"

enum step_kind { NO_STEP, STEP_BY, STEP_TOGGLE, STEP_ON };

struct steps {
    unsigned char kinds[KEY_COUNT];
    double amounts[KEY_COUNT];
    int count;
    double noted[KEY_COUNT]; /* the last values that steps_note() saw */
    bool has_noted;
};

/* Takes those words, and leaves the others. */
void take_steps(struct words *words, enum scope scope, struct steps *steps);

/* A key that is held down starts commands faster than they end. Call this before reading the
 * present values. The turn lasts until the process ends. */
int steps_take_turn(const struct steps *steps, otolith_error *error);

/* For each of several that are to take the steps. Says whether it differs from the one before. A
 * switch on which they differ is turned on for all. */
bool steps_note(struct steps *steps, const otolith_settings *now);

/* Puts the new values in `change`. They stop at the ends of their ranges. */
void steps_take(const struct steps *steps, const otolith_settings *now, otolith_settings *change);
void steps_print(const struct steps *steps, const otolith_settings *change);
