/* One volume, the device's. Our sink shows it, and passes the user's changes on to it. So the sound
 * is as loud with us as without, and the volume keys reach all of the device's range. */
#include "policy/turn.h"

static bool is_same(const struct volume_pair *a, const struct volume_pair *b)
{
    return a->ears[LEFT] == b->ears[LEFT] && a->ears[RIGHT] == b->ears[RIGHT] &&
           a->muted == b->muted;
}

const struct output *policy_hushed(const struct policy *policy, const struct snapshot *snapshot)
{
    const struct outputs *outputs = &snapshot->outputs;
    for (const struct output *each = outputs->list; each < outputs->list + outputs->count; each++)
        if (each->has_volume && strcmp(each->device->id, policy->volume.hush.device_id) == 0)
            return each;
    return NULL;
}

/* A later setting of the same output replaces an earlier. */
static void send(const struct turn *turn, const struct output *output, struct volume_pair volume)
{
    struct actions *actions = turn->actions;
    const size_t at = actions->setting_count > 0 && actions->settings[0].output != output;
    actions->settings[at] = (struct volume_setting){output, volume};
    actions->setting_count = max_size(actions->setting_count, at + 1);
    turn->policy->volume.set_at = turn->now;
}

/* The keys turned the chain's own volume before, if it has one. */
static const struct output *volume_owner(const struct actions *actions)
{
    const struct output *first = actions_first_sink(actions);
    return first && first->has_volume ? first : actions->target;
}

static void set_on_device(const struct turn *turn, struct volume_pair volume)
{
    if (policy_hushed(turn->policy, turn->seen) == volume_owner(turn->actions)) {
        turn->policy->volume.hush.volume = volume;
        volume.muted = true;
    }
    send(turn, volume_owner(turn->actions), volume);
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

/* When headphones are chosen in a menu, the session manager moves the apps straight to them, past
 * their levels, until we have taken the default back. The headphones are muted for that long. If
 * they go meanwhile, they are unmuted when they return. */
static void hush(const struct turn *turn, const struct output *device)
{
    struct volume_state *state = &turn->policy->volume;
    const struct output *hushed = policy_hushed(turn->policy, turn->seen);
    const bool steers = device && follow_steers(turn);
    const struct output *chain = turn->actions->chain;
    const bool is_taken = steers && default_sink_is_taken(turn, chain ? chain : device);
    if (is_taken && hushed == device) {
        state->hush.since = turn->now;
    } else if (hushed &&
               (!steers || hushed != device ||
                !turn_waits_until(turn, state->hush.since + LONGEST_HUSH_SECONDS) ||
                (default_sink_is_back(turn) && hushed->app_linked_at < state->hush.since))) {
        send(turn, hushed, state->hush.volume);
        state->hush.device_id[0] = '\0';
        hushed = NULL;
    }
    if (hushed || !is_taken || !turn->seen->has_apps || state->is_own || state->shown.muted)
        return;
    memcpy(state->hush.device_id, device->device->id, DEVICE_ID_SIZE);
    state->hush.since = turn->now;
    set_on_device(turn, state->shown);
    turn_waits_until(turn, turn->now + LONGEST_HUSH_SECONDS);
}

static void mirror(const struct turn *turn, const struct output *device)
{
    struct volume_state *state = &turn->policy->volume;
    struct actions *actions = turn->actions;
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
    const bool is_hushed = policy_hushed(turn->policy, turn->seen) == device;
    if (was_changed && !is_new)
        set_on_device(turn, state->shown);
    if (is_new || (!is_hushed && !awaits_echo(turn) && !is_same(&device->volume, &state->shown))) {
        actions->shows_volume = true;
        actions->volume = state->shown = is_hushed ? state->hush.volume : device->volume;
    }
}

void volume_decide(const struct turn *turn)
{
    const struct output *target = volume_owner(turn->actions);
    const struct output *device =
        turn->seen->has_volume && target && target->has_volume ? target : NULL;
    mirror(turn, device);
    hush(turn, device);
}
