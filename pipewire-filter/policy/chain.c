/* The user's own chain, such as an equaliser, stays between us and the device. */
#include "policy/turn.h"

static bool can_serve(const struct output *chain, const struct output *device)
{
    return output_is_chain(chain) && (chain->end == device || chain->can_be_led || !chain->safe);
}

/* A chain with a target of its own belongs to that device, until the device itself is chosen. One
 * that follows the default goes along to any device, until other headphones or another chain are
 * chosen. One that plays to our sink stays until anything else is. */
const struct output *chain_for(const struct turn *turn, const struct output *device)
{
    const struct names *history = &turn->policy->follow.history;
    const char *name = named_target(turn->seen->arguments, turn->seen->enabled);
    const struct output *named = name[0] ? find(turn, name) : NULL;
    bool follower_was_left = false, any_was_chosen = false;
    for (unsigned i = 0; i < history->count; i++) {
        const char *entry = history->list[i];
        const struct output *output = output_of(turn, entry);
        if (output == device && is_chosen(entry))
            return named && can_serve(named, device) && !chain_is_in_front(named) ? named : NULL;
        if (can_serve(output, device) && !(output->can_be_led && follower_was_left) &&
            !(chain_is_in_front(output) && any_was_chosen))
            return output;
        any_was_chosen |= strcmp(entry, ANY_HEADPHONES) == 0 || (output && is_chosen(entry));
        follower_was_left |= output && is_chosen(entry) &&
                             (output_is_chain(output) || output->device->kind == DEVICE_HEADPHONES);
    }
    return named && can_serve(named, device) && !chain_is_in_front(named) ? named : NULL;
}

static bool is_in_place(const struct output *chain, const struct output *target)
{
    return !chain || (chain->safe && chain->end == target);
}

static bool filters_are_in_place(const struct turn *turn)
{
    const struct output *each;
    FOR_EACH_OUTPUT (each, turn)
        if (turn->actions->is_in_front && each->is_smart && each->can_be_led &&
            each->next != actions_first_sink(turn->actions))
            return false;
    return true;
}

/* The sound waits for a chain, since it may be much louder without. */
void chain_route(const struct turn *turn, const struct output *chain, bool may_lead)
{
    struct following *state = &turn->policy->follow;
    struct actions *actions = turn->actions;
    const struct output *target = actions->target;
    if (!target)
        return;
    actions->leads_chain = chain && chain->can_be_led && !chain->is_smart && may_lead;
    actions->chain = actions->leads_chain || is_in_place(chain, target) ? chain : NULL;
    const bool is_ready = is_in_place(actions->chain, target) && filters_are_in_place(turn);
    if (is_ready || strcmp(state->target_key, target->key) != 0)
        state->astray_since = INFINITY;
    if (!is_ready) {
        state->astray_since = fmin(state->astray_since, turn->now);
        if (turn_waits_until(turn, state->astray_since + LEAD_SECONDS))
            return;
    }
    const struct output *first =
        is_in_place(actions->chain, target) ? actions_first_sink(actions) : target;
    const bool may_come_to_us = first->links_itself && actions->is_in_front &&
                                turn_waits_until(turn, state->default_since + FOLLOW_SECONDS);
    if (!first->has_stray && !may_come_to_us &&
        !(chain_is_in_front(chain) && default_sink_is_leaving(turn)))
        actions->entry = first->filter ? first->filter : first;
}
