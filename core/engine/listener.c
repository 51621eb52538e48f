#include "engine/listener.h"

static struct convolver *make_bank(const struct hrtf_set *set)
{
    const size_t frames = set->header->bank_frames;
    struct convolver_path paths[BANK_SPEAKERS * EARS];
    for (unsigned i = 0; i < COUNT_OF(paths); i++)
        paths[i] = (struct convolver_path){i / EARS, i % EARS, set->bank + i * frames};
    return convolver_create(paths, COUNT_OF(paths), frames);
}

static void destroy(struct listener *listener)
{
    convolver_destroy(listener->bank);
    hrtf_free(&listener->set);
    free(listener);
}

int listener_create(struct listener **created, const char *path, unsigned rate_hz, bool equalise,
                    otolith_error *error)
{
    struct listener *listener = alloc_aligned(1, sizeof *listener);
    if (!listener)
        return FAIL_NO_MEMORY(error);
    int result = hrtf_load(&listener->set, path, rate_hz, equalise, error);
    if (result == 0 && listener->set.header->bank_role != BANK_NONE &&
        !(listener->bank = make_bank(&listener->set)))
        result = FAIL_NO_MEMORY(error);
    if (result < 0)
        destroy(listener);
    else
        *created = listener;
    return result;
}

void listeners_collect(struct listener **list, bool all)
{
    while (*list) {
        struct listener *listener = *list;
        if (all || (listener->users == 0 && !atomic_load(&listener->ringing))) {
            *list = listener->next;
            destroy(listener);
        } else {
            list = &listener->next;
        }
    }
}

void listeners_run(struct listener **ringing, float *const ears[EARS], struct slice slice)
{
    while (*ringing) {
        struct listener *listener = *ringing;
        const float *in[BANK_SPEAKERS];
        for (int s = 0; s < BANK_SPEAKERS; s++)
            in[s] = listener->speakers[s] + slice_phase(slice);
        convolver_run(listener->bank, in, ears, slice);
        memset(listener->speakers, 0, sizeof listener->speakers);

        if (convolver_asleep(listener->bank)) {
            *ringing = listener->next_ringing;
            atomic_store(&listener->ringing, false);
        } else {
            ringing = &listener->next_ringing;
        }
    }
}
