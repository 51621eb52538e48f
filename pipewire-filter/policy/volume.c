/* One volume, the device's. Our sink shows it, and passes the user's changes on to it. So the sound
 * is as loud with us as without, and the volume keys reach all of the device's range. */
#include "policy/turn.h"

static bool is_same(const struct volume_pair *a, const struct volume_pair *b)
{
    return a->ears[LEFT] == b->ears[LEFT] && a->ears[RIGHT] == b->ears[RIGHT] &&
           a->muted == b->muted;
}

static void set_on_device(const struct turn *turn, struct volume_pair volume)
{
    turn->actions->sets_volume = true;
    turn->actions->volume = volume;
    turn->policy->volume.set_at = turn->now;
}

static bool awaits_echo(const struct turn *turn)
{
    return turn_waits_until(turn, turn->policy->volume.set_at + VOLUME_ECHO_SECONDS);
}

/* A migration. The sink of Otolith 0.1.0 had a volume of its own, which the session manager has
 * stored, and which the user may have set low with the device's at full. Once, that is multiplied
 * into the device's. Until the device has taken it, the engine goes on applying it. */
static void merge_own_volume(const struct turn *turn, struct volume_pair merged)
{
    struct volume_state *state = &turn->policy->volume;
    if (turn_waits_until(turn, state->merge_at))
        return;
    if (!isfinite(state->set_at)) {
        for (int ear = 0; ear < EARS; ear++)
            merged.ears[ear] *= fminf(1, state->shown.ears[ear]);
        merged.muted |= state->shown.muted;
        set_on_device(turn, merged);
        turn->actions->has_merged_own_volume = true;
    }
    state->is_own = awaits_echo(turn);
}

void volume_decide(const struct turn *turn)
{
    struct volume_state *state = &turn->policy->volume;
    struct actions *actions = turn->actions;
    const bool can_mirror =
        turn->seen->has_volume && actions->target && actions->target->has_volume;
    const struct output *device = can_mirror ? actions->target : NULL;
    const bool was_changed = !is_same(&state->shown, &turn->seen->volume);
    state->shown = turn->seen->volume;
    if (device && state->is_own)
        merge_own_volume(turn, device->volume);

    /* A device that has no volume leaves the work to the engine. */
    const bool is_for_engine = !device || state->is_own;
    for (int ear = 0; ear < EARS; ear++)
        actions->gains[ear] = !is_for_engine ? 1 : state->shown.muted ? 0 : state->shown.ears[ear];
    /* A change that was meant for the last device must not reach this one. */
    const bool is_new = is_for_engine || strcmp(state->device_id, device->device->id) != 0;
    format_text(state->device_id, DEVICE_ID_SIZE, "%s", is_for_engine ? "" : device->device->id);
    if (is_for_engine)
        return;
    if (was_changed && !is_new)
        set_on_device(turn, state->shown);
    if (is_new || (!awaits_echo(turn) && !is_same(&device->volume, &state->shown))) {
        actions->shows_volume = true;
        actions->volume = state->shown = device->volume;
    }
}
