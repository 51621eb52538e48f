/* Which output is used.
 *
 * The user's choices and the headphones that arrive make up a history. The output is the latest of
 * those that is still there. Since that depends on nothing else, the order in which PipeWire's news
 * arrives cannot leave the sound in a wrong place, and our own changes cause no further ones. */
#include "policy/turn.h"

/* An entry of the history is one of these, and an output's key after the first two. */
#define CHOSEN "chosen "   /* by the user; it counts while the output is there */
#define PLUGGED "plugged " /* it counts while the output is headphones */
#define ANY_HEADPHONES "otolith"

#define FOR_EACH_OUTPUT(each, turn)                                                                \
    for ((each) = (turn)->seen->outputs.list;                                                      \
         (each) < (turn)->seen->outputs.list + (turn)->seen->outputs.count; (each)++)

static const struct output *find(const struct turn *turn, const char *name)
{
    return outputs_find(&turn->seen->outputs, name);
}

static bool has_card(const struct turn *turn, uint32_t id)
{
    for (size_t i = 0; i < turn->seen->card_count; i++)
        if (turn->seen->card_ids[i] == id)
            return true;
    return false;
}

static bool is_unsettled(const struct turn *turn, const struct output *output)
{
    return turn_waits_until(turn, output->settles_at);
}

static void note(struct following *state, const char *kind, const char *key)
{
    char entry[DEVICE_ID_SIZE];
    format_text(entry, sizeof entry, "%s%s", kind, key);
    names_push(&state->history, entry);
    state->history_changed = true;
    state->may_return = false;
}

static void notice_enabling(struct following *state, const struct enabled *enabled)
{
    if (enabled->target[0] && strcmp(state->enabled_target, enabled->target) != 0)
        note(state, PLUGGED, enabled->target);
    memcpy(state->enabled_target, enabled->target, NODE_NAME_SIZE);
}

void follow_start(struct following *state, const struct names *history,
                  const struct enabled *enabled)
{
    state->history = *history;
    state->has_memory = history->count > 0;
    if (state->has_memory)
        memcpy(state->enabled_target, enabled->target, NODE_NAME_SIZE);
    notice_enabling(state, enabled);
}

static void notice_choice(const struct turn *turn, const struct choice *choice)
{
    struct following *state = &turn->policy->follow;
    state->insisted &= is_us(turn, choice->name); /* One of ours may have overtaken the user's. */
    if (!default_sink_hear(turn, choice))
        return;
    state->insisted = is_us(turn, choice->name) && !choice->is_stored;
    turn->actions->unpauses |= state->insisted;
    if (is_us(turn, choice->name)) {
        note(state, ANY_HEADPHONES, "");
    } else if (choice->name[0]) {
        const struct output *output = find(turn, choice->name);
        note(state, CHOSEN, output ? output->key : choice->name);
    } else {
        state->history.count = 0;
        state->history_changed = true;
    }
}

static bool is_headphones(const struct output *output)
{
    return output && output->available && output->safe && output->device->kind == DEVICE_HEADPHONES;
}

/* While a named target is there, no other headphones get Otolith. */
static bool is_for_us(const struct turn *turn, const struct output *output)
{
    const struct snapshot *seen = turn->seen;
    const char *name = named_target(seen->arguments, seen->enabled);
    const struct output *named = name[0] ? find(turn, name) : NULL;
    return is_headphones(output) &&
           (!name[0] || output == named || (seen->arguments->fall_back && !is_headphones(named)));
}

/* Virtual sinks are left out, since they may follow the default, which is us. */
static const struct output *best_by_priority(const struct turn *turn, bool only_for_us)
{
    const struct output *best = NULL, *each;
    FOR_EACH_OUTPUT (each, turn)
        if ((only_for_us ? is_for_us(turn, each)
                         : each->safe && each->available && !each->is_virtual) &&
            (!best || each->priority > best->priority))
            best = each;
    return best;
}

static const struct output *output_of(const struct turn *turn, const char *entry)
{
    const char *space = strchr(entry, ' ');
    return space ? find(turn, space + 1) : NULL;
}

static const struct output *best_headphones(const struct turn *turn)
{
    const struct names *history = &turn->policy->follow.history;
    for (unsigned i = 0; i < history->count; i++)
        if (is_for_us(turn, output_of(turn, history->list[i])))
            return output_of(turn, history->list[i]);
    return best_by_priority(turn, true);
}

static const struct output *wanted_output(const struct turn *turn)
{
    const struct names *history = &turn->policy->follow.history;
    for (unsigned i = 0; i < history->count; i++) {
        const char *entry = history->list[i];
        const struct output *output =
            strcmp(entry, ANY_HEADPHONES) == 0 ? best_headphones(turn) : output_of(turn, entry);
        if (is_for_us(turn, output) ||
            (output && output->available && strncmp(entry, CHOSEN, strlen(CHOSEN)) == 0))
            return output;
    }
    /* The session manager knows best, unless it is only doing what we told it. */
    const struct output *standard = find(turn, turn->seen->default_sink);
    return standard && standard->available && !turn->policy->default_sink.choice_is_ours
               ? standard
               : best_by_priority(turn, false);
}

static struct known known_of(const struct output *output)
{
    struct known known = {"", output->card_id, output->bluetooth, is_headphones(output)};
    memcpy(known.key, output->key, sizeof known.key);
    return known;
}

static void note_arrival(const struct turn *turn, const struct output *output)
{
    struct following *state = &turn->policy->follow;
    char entry[DEVICE_ID_SIZE];
    format_text(entry, sizeof entry, PLUGGED "%s", output->key);
    if (state->primed && !(turn->now < state->login_until && names_have(&state->history, entry)))
        note(state, PLUGGED, output->key);
}

/* A Bluetooth device has not left as long as its card is there. */
static void notice_arrivals(const struct turn *turn)
{
    struct following *state = &turn->policy->follow;
    const struct output *each;
    for (size_t i = state->known_count; i-- > 0;) {
        const struct known *known = &state->known[i];
        if (!find(turn, known->key) && !(known->bluetooth && has_card(turn, known->card_id)))
            state->known[i] = state->known[--state->known_count];
    }
    FOR_EACH_OUTPUT (each, turn) {
        struct known *known = state->known, *end = known + state->known_count;
        while (known < end && strcmp(known->key, each->key) != 0)
            known++;
        if (known == state->known + MOST_DEVICES || is_unsettled(turn, each))
            continue;
        if (is_headphones(each) && (known == end || !known->was_headphones))
            note_arrival(turn, each);
        state->known_count += known == end;
        *known = known_of(each);
    }
    if (!turn->seen->has_session_manager || !turn->seen->outputs.count)
        state->login_until = turn->now + LOGIN_SECONDS;
}

static void play(const struct turn *turn, const struct output *in_use, const struct output *target,
                 bool binaural)
{
    turn->actions->in_use = in_use && in_use->safe ? in_use : target;
    turn->actions->target = target;
    turn->actions->treatment = !target        ? TREAT_SILENT
                               : target->mono ? TREAT_MONO
                               : binaural     ? TREAT_BINAURAL
                                              : TREAT_PLAIN;
}

/* Without following: the target; else the last default before us; else the best there is. */
static void stay(const struct turn *turn)
{
    const struct snapshot *seen = turn->seen;
    const struct arguments *arguments = seen->arguments;
    const struct following *state = &turn->policy->follow;
    const char *wanted = arguments->target[0]       ? arguments->target
                         : seen->is_paused          ? state->target_key
                         : seen->enabled->target[0] ? seen->enabled->target
                                                    : state->last_default;
    const struct output *target = find(turn, wanted);
    if (target && is_unsettled(turn, target))
        return;
    if (!target || !target->safe)
        target = arguments->fall_back || !wanted[0] ? best_by_priority(turn, false) : NULL;
    if (target && is_unsettled(turn, target))
        return;
    /* Only one who has asked us not to follow gets binaural sound from loudspeakers. */
    const bool blind = !(arguments->follow_given ? arguments->follow : seen->enabled->follow);
    play(turn, find(turn, seen->default_sink), target,
         blind || (target && target->device->kind != DEVICE_SPEAKERS));
}

/* Without `otolith enable`, picking Otolith in a menu is what enables it on a device. */
static bool claim_by_choice(const struct turn *turn)
{
    const struct snapshot *seen = turn->seen;
    if (seen->enabled->is_enabled || seen->enabled->claimed.count || best_headphones(turn) ||
        !is_us(turn, seen->chosen_sink))
        return false;
    const struct output *output = find(turn, turn->policy->follow.last_default);
    if (!output || !output->safe)
        output = best_by_priority(turn, false);
    if (!output || output->device->kind != DEVICE_AUTO)
        return false;
    turn->actions->claims = output;
    turn->actions->ask_again_at = turn->now;
    return true;
}

/* Whether the output that was in use has gone, and may yet come back. */
static bool is_awaited(const struct turn *turn)
{
    struct following *state = &turn->policy->follow;
    const struct known *last = &state->in_use;
    const bool is_there = find(turn, last->key) != NULL;
    state->lost_at = is_there ? INFINITY : fmin(state->lost_at, turn->now);
    return !is_there && state->may_return && (last->bluetooth || has_card(turn, last->card_id)) &&
           turn_waits_until(turn, state->lost_at + (last->bluetooth ? BLUETOOTH_GRACE_SECONDS
                                                                    : CARD_GRACE_SECONDS));
}

/* With `target.fallback = false`, the sound waits for the target and goes nowhere else. */
static bool waits_for_target(const struct turn *turn)
{
    return !turn->seen->arguments->fall_back && !best_headphones(turn) &&
           is_us(turn, turn->seen->chosen_sink);
}

static void remember_use(const struct turn *turn, const struct output *output, bool through_us)
{
    struct following *state = &turn->policy->follow;
    if (state->was_through_us && !through_us)
        state->quiet_until = turn->now + QUIET_SECONDS;
    state->was_through_us = through_us;
    state->insisted &= !through_us;
    state->in_use = known_of(output);
    state->may_return = true;
    state->lost_at = INFINITY;
}

/* While something is undecided, headphones that are playing play on, and nothing else starts. */
static void hold(const struct turn *turn)
{
    const struct following *state = &turn->policy->follow;
    const struct output *target = find(turn, state->target_key);
    turn->actions->in_use = find(turn, state->in_use.key);
    if (target && target->safe && !is_unsettled(turn, target) &&
        (state->treatment != TREAT_BINAURAL || is_for_us(turn, target)) &&
        strcmp(target->device->id, state->target_id) == 0) {
        turn->actions->target = target;
        turn->actions->treatment = state->treatment;
    }
}

static void follow(const struct turn *turn)
{
    struct following *state = &turn->policy->follow;
    const struct output *each;
    bool unsettled = false;
    FOR_EACH_OUTPUT (each, turn)
        unsettled |= is_unsettled(turn, each);
    notice_arrivals(turn);
    state->primed |= !unsettled;
    if (is_awaited(turn) || unsettled || claim_by_choice(turn)) {
        hold(turn);
        return;
    }
    const struct output *output = wanted_output(turn);
    if (!output || waits_for_target(turn))
        return;

    const bool through_us = is_for_us(turn, output);
    remember_use(turn, output, through_us);
    if (!state->insisted)
        default_sink_steer(turn, output, through_us);
    /* Apps that the user has moved to our sink stay there while we stand aside. */
    const struct output *target = through_us ? output : best_headphones(turn);
    if (!target && (state->insisted || !turn_waits_until(turn, state->quiet_until)))
        target = output->safe ? output : best_by_priority(turn, false);
    play(turn, output, target, is_for_us(turn, target));
}

static bool follows(const struct snapshot *seen)
{
    const struct arguments *arguments = seen->arguments;
    return !seen->is_paused &&
           (arguments->follow_given ? arguments->follow
                                    : !arguments->target[0] && seen->enabled->follow);
}

bool follow_steers(const struct turn *turn)
{
    const struct actions *actions = turn->actions;
    return follows(turn->seen) && actions->target && actions->target == actions->in_use &&
           is_for_us(turn, actions->target);
}

void follow_decide(const struct turn *turn)
{
    struct following *state = &turn->policy->follow;
    struct actions *actions = turn->actions;
    notice_enabling(state, turn->seen->enabled);
    for (size_t i = 0; i < turn->seen->choice_count; i++)
        notice_choice(turn, &turn->seen->choices[i]);
    const struct output *standard = find(turn, turn->seen->default_sink);
    if (standard && standard->safe)
        memcpy(state->last_default, standard->device->name, NODE_NAME_SIZE);

    if (follows(turn->seen)) {
        follow(turn);
        actions->saves_history = state->history_changed;
        state->history_changed = false;
    } else {
        stay(turn);
    }
    const struct output *target = actions->target;
    format_text(state->target_key, NODE_NAME_SIZE, "%s", target ? target->key : "");
    format_text(state->target_id, DEVICE_ID_SIZE, "%s", target ? target->device->id : "");
    state->treatment = actions->treatment;
}
