/* Changing the session manager's default sink, without a fight and without harm to it. */
#include "policy/turn.h"

enum { MOST_CONTESTS = 10 };

/* An empty choice cannot be marked. A stored one is no news, and may well have been ours. */
bool default_sink_hear(const struct turn *turn, const struct choice *choice)
{
    struct steering *state = &turn->policy->default_sink;
    const bool is_echo = choice->is_marked || (!choice->name[0] && state->has_cleared);
    state->echo_count -= is_echo && state->echo_count > 0;
    state->has_cleared &= !is_echo;
    state->choice_is_ours = is_echo || (choice->is_stored && turn->policy->follow.has_memory);
    if (state->choice_is_ours && !(choice->is_stored && is_us(turn, choice->name)))
        return false;
    state->chosen_at = turn->now;
    if (strcmp(choice->name, state->contested) != 0)
        state->contests = 0;
    return true;
}

/* A new reading replaces the echoes. And the session manager may have died meanwhile. */
static bool is_changing(const struct turn *turn)
{
    struct steering *state = &turn->policy->default_sink;
    if (state->echo_count > 0 && (turn->seen->is_rereading ||
                                  !turn_waits_until(turn, state->written_at + CHOICE_ECHO_SECONDS)))
        state->echo_count = 0;
    state->has_cleared &= state->echo_count > 0 || turn->seen->is_rereading;
    return turn->seen->is_rereading || state->echo_count > 0;
}

static void choose(const struct turn *turn, const char *name)
{
    struct steering *state = &turn->policy->default_sink;
    state->echo_count++;
    state->written_at = turn->now;
    turn_waits_until(turn, turn->now + CHOICE_ECHO_SECONDS);
    turn->actions->choices[turn->actions->choice_count++] = name;
}

static bool has_given_way(const struct steering *state, const char *name)
{
    return state->contests == MOST_CONTESTS && strcmp(state->contested, name) == 0;
}

static void count_contest(const struct turn *turn, const struct output *output)
{
    struct steering *state = &turn->policy->default_sink;
    const bool again =
        !state->choice_is_ours && strcmp(state->contested, output->device->name) == 0;
    const bool at_once = state->chosen_at < state->written_at + CONTEST_SECONDS;
    state->contests = again && at_once ? state->contests + 1 : 1;
    memcpy(state->contested, output->device->name, NODE_NAME_SIZE);
    if (state->contests == MOST_CONTESTS)
        turn->actions->gives_up_on = output;
}

static bool is_outranked(const struct outputs *outputs, const struct output *output)
{
    for (const struct output *each = outputs->list; each < outputs->list + outputs->count; each++)
        if (each->priority > output->priority && each->device->kind != DEVICE_HEADPHONES)
            return true;
    return false;
}

/* A choice of headphones makes WirePlumber move the apps there. If 0.5 has to move one again before
 * that has settled, it links ports that are gone, and leaves the app silent. */
static bool apps_are_moving(const struct turn *turn)
{
    const double chosen_at = turn->policy->default_sink.chosen_at;
    const double stirred_at = fmax(chosen_at, turn->seen->apps_stirred_at);
    return !turn->seen->has_wireplumber_0_4 &&
           turn_waits_until(turn,
                            fmin(stirred_at + MOVE_SECONDS, chosen_at + LONGEST_MOVE_SECONDS));
}

/* If our sink goes away, WirePlumber falls back on an earlier choice, and that must be these
 * headphones and not the loudspeakers. So they are chosen for an instant first.
 *
 * WirePlumber 0.5 ranks earlier choices by their priority. If loudspeakers would win, we make it
 * forget them all, by clearing the choice. It gets these changes together, and picks a default only
 * after the last. We never raise our own priority, since it ranks monitors as microphones by that.
 */
static void step_in(const struct turn *turn, const struct output *output)
{
    struct steering *state = &turn->policy->default_sink;
    const struct snapshot *seen = turn->seen;
    const char *name = output->device->name;
    const bool clears =
        seen->chosen_sink[0] && !seen->has_wireplumber_0_4 && is_outranked(&seen->outputs, output);
    if (apps_are_moving(turn))
        return;
    state->has_cleared = clears;
    count_contest(turn, output);
    if (clears)
        choose(turn, "");
    if (clears || strcmp(seen->chosen_sink, name) != 0)
        choose(turn, name);
    choose(turn, seen->arguments->name);
    memcpy(state->behind_us, name, NODE_NAME_SIZE);
}

/* A second Otolith sink is no output of ours, but the user may choose it all the same. */
bool default_sink_steer(const struct turn *turn, const struct output *output, bool through_us)
{
    struct steering *state = &turn->policy->default_sink;
    const struct snapshot *seen = turn->seen;
    const char *name = output->device->name;
    const bool we_are_chosen = is_us(turn, seen->chosen_sink);
    if (!seen->has_session_manager || seen->other_otolith_is_chosen)
        return false;
    const bool steps_in = through_us && !has_given_way(state, name);
    if (is_changing(turn))
        return steps_in;
    if (steps_in && (!we_are_chosen || strcmp(state->behind_us, name) != 0))
        step_in(turn, output);
    if (!through_us && strcmp(seen->chosen_sink, name) != 0 &&
        (we_are_chosen || strcmp(seen->default_sink, name) != 0))
        choose(turn, name);
    return steps_in;
}

bool default_sink_is_taken(const struct turn *turn, const struct output *output)
{
    const struct steering *state = &turn->policy->default_sink;
    return turn->seen->choice_count > 0 && state->chosen_at == turn->now &&
           !state->choice_is_ours && strcmp(turn->seen->chosen_sink, output->device->name) == 0 &&
           !has_given_way(state, output->device->name);
}

bool default_sink_is_back(const struct turn *turn)
{
    const struct snapshot *seen = turn->seen;
    const double stirred_at = fmax(turn->policy->default_sink.written_at, seen->apps_stirred_at);
    return is_us(turn, seen->chosen_sink) && is_us(turn, seen->default_sink) &&
           !turn_waits_until(turn, stirred_at + MOVE_SECONDS);
}

bool default_sink_is_leaving(const struct turn *turn)
{
    const double written_at = turn->policy->default_sink.written_at;
    return turn_waits_until(turn, written_at + LONGEST_HUSH_SECONDS) &&
           (is_us(turn, turn->seen->default_sink) ||
            turn_waits_until(turn, fmax(written_at, turn->seen->apps_stirred_at) + MOVE_SECONDS));
}

/* WirePlumber suspends a sink once it has been idle for five seconds, and before 0.4.15 it crashes
 * if the sink has gone by then. Headphones that the sound has just left are likely to go. A sink
 * that is suspended already has no such timer.
 *
 * If a sink is suspended as its links start, PipeWire 0.3.65 leaves one of them paused for good.
 * So this spares what the sound may be about to pass: our target, a chain, or one of a
 * combined sink's parts. */
void default_sink_tidy(const struct turn *turn)
{
    struct steering *state = &turn->policy->default_sink;
    const struct outputs *outputs = &turn->seen->outputs;
    const struct output *in_use = turn->actions->in_use;
    uint32_t used_ids[MOST_DEVICES];
    size_t used_count = 0;
    for (size_t i = 0; i < outputs->count; i++) {
        const struct output *output = &outputs->list[i];
        bool was_used = false;
        for (size_t k = 0; k < state->used_count; k++)
            was_used |= state->used_ids[k] == output->node_id;
        const bool is_spared =
            output == turn->actions->target || output->is_virtual || (in_use && in_use->is_virtual);
        if (output == in_use || (was_used && (is_spared || !output->is_idle)) ||
            strcmp(output->device->name, turn->seen->default_sink) == 0)
            used_ids[used_count++] = output->node_id;
        else if (was_used && turn->seen->has_wireplumber_0_4)
            turn->actions->suspends |= UINT64_C(1) << i;
    }
    memcpy(state->used_ids, used_ids, used_count * sizeof *used_ids);
    state->used_count = used_count;
}
