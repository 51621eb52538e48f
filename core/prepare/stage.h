/* The stages that prepare a stream's channels before they are placed. A new stage is a file that
 * fills in a stage_kind, a row in stage.c's table, and its settings.
 *
 * A voice holds only the stages that are wanted, so one that is off costs nothing. When the set of
 * them changes, the stream fades to a new voice. A setting whose cost is a glide reaches a running
 * stage through `numbers`, and the stage must smooth it. */
#pragma once

#include <stdatomic.h>

#include "settings/settings.h"
#include "spatial/layout.h"
#include "spatial/source.h"
#include "spatial/view.h"

enum { MOST_STAGES = 8 };

/* The first member of each kind's own state. */
struct stage {
    const struct stage_kind *kind;
    size_t tail_frames; /* for which it sounds after its input has stopped */
};

struct stage_plan {
    const otolith_settings *settings; /* resolved */
    const struct renderer *renderer;
    struct layout layout; /* of the stage's input; create() changes it to that of its output */
    bool plain;           /* the stream plays as plain stereo, for `bypass` or `compare` */
};

struct stage_tick {
    const _Atomic float *numbers; /* the stream's settings, by key */
    struct view from, to;
};

struct stage_kind {
    /* Control. `wanted` sees the stream's own layout, and no renderer. Free the state with free()
     * unless there is a destroy(). `create` returns NULL without memory. */
    bool (*wanted)(const struct stage_plan *plan);
    struct stage *(*create)(struct stage_plan *plan);
    void (*destroy)(struct stage *stage);

    /* Audio, or NULL. Takes over what should last from the stage of a voice that is leaving.
     * `old` is NULL if that voice had no such stage. */
    void (*inherit)(struct stage *stage, const struct stage *old);

    /* Audio. Once a tick, even in silence, and once before a new stream's first slice. */
    void (*tick)(struct stage *stage, const struct stage_tick *tick);

    /* Audio. Replaces the planes with its output, which it keeps. A NULL plane is silence. It is
     * not called while the whole voice is silent. */
    void (*run)(struct stage *stage, const float *planes[MOST_CHANNELS], struct slice slice);
    void (*clear)(struct stage *stage);
};

/* The stages of one voice, in order. */
struct stages {
    unsigned count;
    struct stage *each[MOST_STAGES];
};

/* Control. A bit for each kind that the plan wants. */
unsigned stages_wanted(const struct stage_plan *plan);

/* Control. Leaves the layout of their output in the plan. Free them even after a failure. */
int stages_create(struct stages *stages, struct stage_plan *plan);
void stages_free(struct stages *stages);

/* Audio. */
void stages_inherit(struct stages *stages, const struct stages *old);
