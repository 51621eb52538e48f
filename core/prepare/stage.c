#include "prepare/stage.h"

#include "prepare/ambisonics.h"

extern const struct stage_kind upmix_stage, dialogue_stage, night_stage;

/* In the order in which sound passes them. Night comes early, to judge levels as they were sent. */
static const struct stage_kind *const kinds[MOST_STAGES] = {&ambisonics_stage, &night_stage,
                                                            &upmix_stage, &dialogue_stage};

unsigned stages_wanted(const struct stage_plan *plan)
{
    unsigned wanted = 0;
    for (unsigned i = 0; i < MOST_STAGES && kinds[i]; i++)
        wanted |= (unsigned)kinds[i]->wanted(plan) << i;
    return wanted;
}

int stages_create(struct stages *stages, struct stage_plan *plan)
{
    const unsigned wanted = stages_wanted(plan);
    for (unsigned i = 0; i < MOST_STAGES; i++) {
        if (!(wanted >> i & 1))
            continue;
        struct stage *stage = kinds[i]->create(plan);
        if (!stage)
            return -ENOMEM;
        stage->kind = kinds[i];
        stages->each[stages->count++] = stage;
    }
    return 0;
}

void stages_free(struct stages *stages)
{
    for (unsigned i = 0; i < stages->count; i++) {
        if (stages->each[i]->kind->destroy)
            stages->each[i]->kind->destroy(stages->each[i]);
        else
            free(stages->each[i]);
    }
}

void stages_inherit(struct stages *stages, const struct stages *old)
{
    for (unsigned i = 0; i < stages->count; i++) {
        const struct stage *same = NULL;
        for (unsigned j = 0; j < old->count; j++)
            same = old->each[j]->kind == stages->each[i]->kind ? old->each[j] : same;
        if (stages->each[i]->kind->inherit)
            stages->each[i]->kind->inherit(stages->each[i], same);
    }
}
