/* Which output is used.
 *
 * The user's choices and the headphones that arrive make up a history. The output is the latest of
 * those that is still there. Since that depends on nothing else, the order in which PipeWire's news
 * arrives cannot leave the sound in a wrong place, and our own changes cause no further ones. */
#include "policy/turn.h"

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

static void notice_enabling(const struct turn *turn)
{
    struct following *state = &turn->policy->follow;
    const char *target = turn->seen->enabled->target;
    const struct output *output = find(turn, target);
    if (target[0] && strcmp(state->enabled_target, target) != 0)
        note(state, output && output->is_virtual ? CHOSEN : PLUGGED, target);
    memcpy(state->enabled_target, target, NODE_NAME_SIZE);
}

void follow_start(struct following *state, const struct names *history,
                  const struct enabled *enabled)
{
    state->history = *history;
    state->has_memory = history->count > 0;
    state->astray_since = state->default_since = INFINITY;
    if (state->has_memory)
        memcpy(state->enabled_target, enabled->target, NODE_NAME_SIZE);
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

static const struct output *named_output(const struct turn *turn)
{
    const char *name = named_target(turn->seen->arguments, turn->seen->enabled);
    return name[0] ? find(turn, name) : NULL;
}

/* What the user has said of a chain holds for its device, if that says nothing itself. Naming the
 * chain counts as naming the device. */
static bool is_headphones(const struct turn *turn, const struct output *output)
{
    if (!output || !output->available || output_is_chain(output))
        return false;
    const struct device *device = output->device;
    const struct output *chain = chain_for(turn, output);
    if (chain && chain->end == output && device->kind != DEVICE_HEADPHONES &&
        (device->kind == DEVICE_AUTO || (chain == named_output(turn) && !device->port[0])))
        device = chain->device;
    return device->kind == DEVICE_HEADPHONES;
}

static const struct output *device_of(const struct output *output)
{
    return output && output_is_chain(output) ? output->end : output;
}

/* While a named target is there, no other headphones get Otolith. */
static bool is_for_us(const struct turn *turn, const struct output *output)
{
    const struct snapshot *seen = turn->seen;
    const struct output *named = named_output(turn);
    return is_headphones(turn, output) &&
           (!named_target(seen->arguments, seen->enabled)[0] || output == device_of(named) ||
            (named && named->can_be_led) ||
            (seen->arguments->fall_back && !is_headphones(turn, device_of(named))));
}

static const struct output *best_by_priority(const struct turn *turn, bool only_for_us)
{
    const struct output *best = NULL, *each;
    FOR_EACH_OUTPUT (each, turn)
        if ((only_for_us ? is_for_us(turn, each) : each->available && !each->is_virtual) &&
            (!best || each->priority > best->priority))
            best = each;
    return best;
}

/* Where we have led a chain says nothing of what the user wants. */
static const struct output *device_by(const struct turn *turn, const char *entry)
{
    const struct output *output = output_of(turn, entry);
    return output && output->is_led ? NULL : device_of(output);
}

static const struct output *best_headphones(const struct turn *turn)
{
    const struct names *history = &turn->policy->follow.history;
    for (unsigned i = 0; i < history->count; i++)
        if (is_for_us(turn, device_by(turn, history->list[i])))
            return device_by(turn, history->list[i]);
    return best_by_priority(turn, true);
}

/* A sink that plays to ours stands for it. */
static const struct output *wanted_device(const struct turn *turn)
{
    const struct names *history = &turn->policy->follow.history;
    for (unsigned i = 0; i < history->count; i++) {
        const char *entry = history->list[i];
        const bool is_ours =
            strcmp(entry, ANY_HEADPHONES) == 0 || chain_is_in_front(output_of(turn, entry));
        const struct output *output = is_ours ? best_headphones(turn) : device_by(turn, entry);
        if (is_for_us(turn, output) || (output && output->available && is_chosen(entry)))
            return output;
    }
    /* The session manager knows best, unless it is only doing what we told it. */
    const struct output *standard = device_of(find(turn, turn->seen->default_sink));
    return standard && standard->available && !turn->policy->default_sink.choice_is_ours
               ? standard
               : best_by_priority(turn, false);
}

/* Once a chain is led, it no longer says where it went by itself, so the history must. */
static void note_device(const struct turn *turn, const struct output *chain,
                        const struct output *device)
{
    if (chain && chain->can_be_led && !chain->is_led && chain->end == device)
        note(&turn->policy->follow, PLUGGED, device->key);
}

/* The sound follows the chain in use to another device, and stays where it is if the chain goes. */
static void notice_relinking(const struct turn *turn)
{
    struct following *state = &turn->policy->follow;
    const struct output *chain = find(turn, state->chain_key);
    if (!state->chain_key[0] || strcmp(state->in_use.key, state->target_key) != 0)
        return;
    if (!chain && find(turn, state->target_key))
        note(state, PLUGGED, state->target_key);
    else if (chain && chain->safe && chain->end && !chain->can_be_led &&
             strcmp(chain->end->key, state->target_key) != 0)
        note(state, CHOSEN, chain->key);
}

static struct known known_of(const struct turn *turn, const struct output *output)
{
    struct known known = {"", output->card_id, output->bluetooth, is_headphones(turn, output)};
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
        if (is_headphones(turn, each) && (known == end || !known->was_headphones))
            note_arrival(turn, each);
        state->known_count += known == end;
        *known = known_of(turn, each);
    }
    if (!turn->seen->has_session_manager || !turn->seen->outputs.count)
        state->login_until = turn->now + LOGIN_SECONDS;
}

static void play(const struct turn *turn, const struct output *in_use, const struct output *target,
                 bool binaural)
{
    turn->actions->in_use =
        in_use && in_use->safe && device_of(in_use) ? device_of(in_use) : target;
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
    const char *last = find(turn, state->chain_key) ? state->chain_key : state->target_key;
    const char *wanted = arguments->target[0]       ? arguments->target
                         : seen->is_paused          ? last
                         : seen->enabled->target[0] ? seen->enabled->target
                                                    : state->last_default;
    const struct output *output = find(turn, wanted), *target = device_of(output);
    if (!target && (arguments->fall_back || !wanted[0] || (output && output->can_be_led)))
        target = best_by_priority(turn, false);
    if ((output && is_unsettled(turn, output)) || (target && is_unsettled(turn, target)))
        return;
    /* Only one who has asked us not to follow gets binaural sound from loudspeakers. */
    const bool blind = !(arguments->follow_given ? arguments->follow : seen->enabled->follow);
    const bool is_named = output_is_chain(output) && output == named_output(turn);
    play(turn, find(turn, seen->default_sink), target,
         blind || (target && (target->device->kind != DEVICE_SPEAKERS ||
                              (is_named && target == output->end && !target->device->port[0]))));
    chain_route(turn, output_is_chain(output) ? output : NULL,
                turn->actions->is_in_front || !seen->is_paused);
}

/* Without `otolith enable`, picking Otolith in a menu is what enables it on a device. */
static bool claim_by_choice(const struct turn *turn)
{
    const struct snapshot *seen = turn->seen;
    if (seen->enabled->is_enabled || seen->enabled->claimed.count || best_headphones(turn) ||
        !is_us(turn, seen->chosen_sink))
        return false;
    const struct output *output = device_of(find(turn, turn->policy->follow.last_default));
    if (!output)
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
    state->in_use = known_of(turn, output);
    state->may_return = true;
    state->lost_at = INFINITY;
}

/* While something is undecided, headphones that are playing play on, and nothing else starts. */
static void hold(const struct turn *turn)
{
    const struct following *state = &turn->policy->follow;
    const struct output *target = find(turn, state->target_key);
    turn->actions->in_use = find(turn, state->in_use.key);
    turn->actions->is_in_front |= state->is_in_front;
    if (target && !output_is_chain(target) && !is_unsettled(turn, target) &&
        (state->treatment != TREAT_BINAURAL || is_for_us(turn, target)) &&
        strcmp(target->device->id, state->target_id) == 0) {
        turn->actions->target = target;
        turn->actions->treatment = state->treatment;
        chain_route(turn, chain_for(turn, target), turn->actions->is_in_front);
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
    notice_relinking(turn);
    state->primed |= !unsettled;
    if (is_awaited(turn) || unsettled || claim_by_choice(turn)) {
        hold(turn);
        return;
    }
    const struct output *output = wanted_device(turn);
    if (!output || waits_for_target(turn))
        return;

    const bool through_us = is_for_us(turn, output);
    const struct output *chain = chain_for(turn, output);
    if (through_us)
        note_device(turn, chain, output);
    remember_use(turn, output, through_us);
    if (!state->insisted)
        turn->actions->is_in_front |= default_sink_steer(turn, chain ? chain : output,
                                                         through_us && !chain_is_in_front(chain));
    /* Apps that the user has moved to our sink stay there while we stand aside. */
    const struct output *target = through_us ? output : best_headphones(turn);
    if (!target && (state->insisted || !turn_waits_until(turn, state->quiet_until)))
        target = output;
    play(turn, chain_is_in_front(chain) ? NULL : output, target, is_for_us(turn, target));
    chain_route(turn, target ? chain_for(turn, target) : NULL,
                turn->actions->is_in_front && target == output);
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
           is_for_us(turn, actions->target) && actions->is_in_front;
}

void follow_decide(const struct turn *turn)
{
    struct following *state = &turn->policy->follow;
    struct actions *actions = turn->actions;
    actions->is_in_front =
        is_us(turn, turn->seen->default_sink) || is_us(turn, turn->seen->chosen_sink);
    state->default_since =
        is_us(turn, turn->seen->default_sink) ? fmin(state->default_since, turn->now) : INFINITY;
    notice_enabling(turn);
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
    format_text(state->chain_key, NODE_NAME_SIZE, "%s", actions->chain ? actions->chain->key : "");
    state->treatment = actions->treatment;
    state->is_in_front = actions->is_in_front;
}
