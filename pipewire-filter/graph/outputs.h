/* The sinks that sound can be sent to, and what each says it is. */
#pragma once

#include "graph/graph.h"

/* What the user has told us by other means than the setting `kind`. */
struct claims {
    const char *named; /* the target's name, or "" */
    const struct names *enabled_on;
};

void outputs_survey(struct outputs *outputs, const struct graph *graph,
                    const struct claims *claims);

/* A gain that another program has set, made safe to apply. */
float sane_gain(float gain);
