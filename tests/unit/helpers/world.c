#include "world.h"

#include "support.h"

#define SETTLE_SECONDS 0.5
#define REREAD_SECONDS 0.2
#define HANDS_FREE "buds-mono"

enum { MOST_STEPS = 2000, FIRST_CARD_ID = 100 };

static const struct {
    const char *name;
    int priority, kind;
} kinds[DEVICES] = {
    {"laptop", 1009, DEVICE_SPEAKERS}, {"usb", 1100, DEVICE_HEADPHONES},
    {"buds", 1010, DEVICE_HEADPHONES}, {"dock", 800, DEVICE_HEADPHONES},
    {"tv", 600, DEVICE_SPEAKERS},      {"dac", 700, DEVICE_AUTO},
    {"effects", 0, DEVICE_AUTO},       {"follower", 0, DEVICE_AUTO},
    {"fixed", 0, DEVICE_AUTO},         {"easy", 0, DEVICE_AUTO},
};

int device_called(const char *name)
{
    for (int device = 0; device < DEVICES; device++)
        if (strcmp(name, kinds[device].name) == 0)
            return device;
    return strcmp(name, HANDS_FREE) == 0 ? BUDS : -1;
}

const char *world_sink_name(const struct hardware *hardware, int device)
{
    return device == BUDS && hardware->hands_free ? HANDS_FREE : kinds[device].name;
}

bool world_is_headphones(const struct hardware *hardware, int device)
{
    return hardware->has_sink[device] &&
           (device == LAPTOP ? hardware->jack : kinds[device].kind == DEVICE_HEADPHONES);
}

static struct message *oldest(struct mail *mail)
{
    return mail->count ? &mail->messages[mail->first] : NULL;
}

/* Messages keep their order. */
static void post(struct world *world, struct mail *mail, struct message message)
{
    if (mail->count == MOST_MESSAGES)
        ck_abort_msg("the messages never end");
    message.due =
        world->now + world->longest_delay_seconds * square(random_uniform(&world->random));
    if (mail->count)
        message.due =
            fmax(message.due, mail->messages[(mail->first + mail->count - 1) % MOST_MESSAGES].due);
    mail->messages[(mail->first + mail->count++) % MOST_MESSAGES] = message;
}

/* The sink reads the defaults again after any client that can make it miss some. */
static void tell_of_defaults(struct world *world, struct message message, bool is_lost)
{
    if (is_lost)
        world->reread_at = world->now + REREAD_SECONDS;
    else
        post(world, &world->to_sink, message);
}

static bool by_chance(struct world *world)
{
    return random_uniform(&world->random) < world->loss_share;
}

static bool is_there(const struct world *world, const char *name)
{
    const int device = device_called(name);
    return device < 0 ? strcmp(name, US) == 0
                      : world->hardware.has_sink[device] &&
                            strcmp(name, world_sink_name(&world->hardware, device)) == 0;
}

static void tell_of_hardware(struct world *world)
{
    post(world, &world->to_sink, (struct message){HARDWARE, .hardware = world->hardware});
}

static bool is_present(const struct hardware *hardware, int device)
{
    return device != NOWHERE && hardware->has_sink[device];
}

/* A filter takes its pin, its own target, or the default. If that is a chain, it takes the best
 * device, as it must when it is the default itself. */
static void relink(struct world *world, int best)
{
    struct hardware *hardware = &world->hardware;
    const int standard = device_called(world->default_sink);
    const int usual = standard < 0 ? OUR_SINK : standard < EFFECTS ? standard : best;
    bool has_changed = false;
    for (int chain = EFFECTS; chain < DEVICES; chain++) {
        const int was = hardware->leads_to[chain], pin = hardware->pins[chain];
        const int own = chain == FIXED && pin == NOWHERE ? hardware->fixed_target : pin;
        const bool stays =
            chain == EASY && standard >= EFFECTS && (was == OUR_SINK || is_present(hardware, was));
        hardware->leads_to[chain] = !hardware->has_sink[chain]  ? NOWHERE
                                    : chain == EFFECTS          ? OUR_SINK
                                    : is_present(hardware, own) ? own
                                    : stays                     ? was
                                                                : usual;
        has_changed |= hardware->leads_to[chain] != was;
    }
    if (has_changed)
        tell_of_hardware(world);
}

/* The latest choice that is there, or else the highest priority. */
static void pick_default(struct world *world)
{
    const char *best = NULL;
    for (size_t i = 0; !best && i < MOST_NAMES && world->choices[i]; i++)
        best = is_there(world, world->choices[i]) ? world->choices[i] : NULL;
    int first = LAPTOP;
    for (int device = 0; device < DEVICES; device++)
        if (world->hardware.has_sink[device] && kinds[device].priority > kinds[first].priority)
            first = device;
    best = best ? best : world_sink_name(&world->hardware, first);
    if (strcmp(best, world->default_sink) != 0)
        tell_of_defaults(world, (struct message){DEFAULT, .name = best}, by_chance(world));
    world->default_sink = best;
    relink(world, first);
}

static const char *chosen(const struct world *world)
{
    return world->choices[0] ? world->choices[0] : "";
}

static bool set_choice(struct world *world, const char *name, bool is_marked, bool is_lost)
{
    is_marked &= name[0] != '\0';
    if (strcmp(name, chosen(world)) == 0 && is_marked == world->is_marked)
        return false;
    memmove(world->choices + 1, world->choices, (MOST_NAMES - 1) * sizeof *world->choices);
    world->choices[0] = name[0] ? name : NULL;
    world->choices[1] = name[0] ? world->choices[1] : NULL;
    world->is_marked = is_marked;
    tell_of_defaults(world, (struct message){CHOICE, .name = name, .flag = is_marked}, is_lost);
    return true;
}

bool world_choose(struct world *world, const char *name, bool news_is_lost)
{
    const bool has_changed = set_choice(world, name, false, news_is_lost);
    pick_default(world);
    return has_changed;
}

void world_retarget(struct world *world, int device)
{
    if (world->hardware.fixed_target != device)
        world->hardware.pins[FIXED] = NOWHERE;
    world->hardware.fixed_target = device;
    tell_of_hardware(world);
    pick_default(world);
}

/* A new sink shows its ports and its route a moment later. */
static void set_sink(struct world *world, int device, bool is_there_now)
{
    world->hardware.has_sink[device] = is_there_now;
    world->hardware.is_settled[device] = false;
    world->hardware.pins[device] = NOWHERE;
    tell_of_hardware(world);
    world->hardware.is_settled[device] = true;
    if (is_there_now)
        tell_of_hardware(world);
    pick_default(world);
}

void world_toggle(struct world *world, int device)
{
    if (device == LAPTOP) {
        world->hardware.jack = !world->hardware.jack;
        tell_of_hardware(world);
        return;
    }
    world->hardware.has_card[device] = !world->hardware.has_card[device];
    set_sink(world, device, world->hardware.has_card[device]);
}

void world_toggle_profile(struct world *world)
{
    world->hardware.hands_free ^= !world->hardware.has_sink[BUDS];
    set_sink(world, BUDS, !world->hardware.has_sink[BUDS]);
}

void world_set_volume(struct world *world, int device, float volume)
{
    world->hardware.volumes[device] = volume;
    tell_of_hardware(world);
}

static void describe(const struct world *world, int index, struct output *output,
                     struct device *device)
{
    const struct hardware *known = &world->known;
    const char *name = world_sink_name(known, index);
    const bool is_named = strcmp(name, named_target(&world->arguments, &world->enabled)) == 0;
    const bool is_claimed =
        kinds[index].kind == DEVICE_AUTO && names_have(&world->enabled.claimed, name);
    memcpy(device->name, name, strlen(name) + 1);
    format_text(device->id, sizeof device->id, "%s%s", name,
                index == LAPTOP && known->jack ? ":jack" : "");
    device->kind = world_is_headphones(known, index) || is_claimed || (is_named && index != LAPTOP)
                       ? DEVICE_HEADPHONES
                       : kinds[index].kind;
    *output = (struct output){
        .device = device,
        .node_id = (uint32_t)index,
        .card_id = index >= EFFECTS ? NO_ID : FIRST_CARD_ID + (uint32_t)index,
        .priority = kinds[index].priority,
        .settles_at = known->is_settled[index] ? 0 : world->born_at[index] + SETTLE_SECONDS,
        .available = true,
        .safe = known->leads_to[index] != OUR_SINK,
        .is_virtual = index >= EFFECTS,
        .can_be_led =
            index == FOLLOWER || (index == FIXED && !is_present(known, known->fixed_target)),
        .links_itself = index == EASY,
        .is_led = world->pins[index] != NOWHERE,
        .bluetooth = index == BUDS,
        .mono = index == BUDS && known->hands_free,
        .is_idle = true,
        .has_volume = index != DAC && index != EASY,
        .volume = {{known->volumes[index], known->volumes[index]}, known->is_muted[index]},
    };
    memcpy(output->key, kinds[index].name, strlen(kinds[index].name) + 1);
}

static void survey(struct world *world)
{
    struct snapshot *seen = &world->snapshot;
    seen->outputs.count = seen->card_count = 0;
    for (int device = 0; device < DEVICES; device++) {
        const size_t at = seen->outputs.count;
        if (world->known.has_card[device])
            seen->card_ids[seen->card_count++] = FIRST_CARD_ID + (uint32_t)device;
        if (world->known.has_sink[device])
            describe(world, device, &seen->outputs.list[at], &seen->outputs.devices[at]);
        seen->outputs.count += world->known.has_sink[device];
    }
    for (struct output *each = seen->outputs.list; each < seen->outputs.list + seen->outputs.count;
         each++) {
        const int to = world->known.leads_to[each->node_id],
                  *last = &world->last_ends[each->node_id];
        if (to != NOWHERE && to != OUR_SINK)
            world->last_ends[each->node_id] = to;
        each->end = *last == NOWHERE ? NULL : outputs_find(&seen->outputs, kinds[*last].name);
        each->is_led &= each->can_be_led;
    }
}

/* The same text, for as long as the test runs. */
static const char *lasting(const char *name)
{
    const int device = device_called(name);
    return device < 0                      ? (name[0] ? US : "")
           : strcmp(name, HANDS_FREE) == 0 ? HANDS_FREE
                                           : kinds[device].name;
}

static void check(const struct world *world)
{
    const struct output *target = world->actions.target;
    const struct arguments *arguments = &world->arguments;
    const bool follows = world->enabled.follow && !arguments->target[0] && !arguments->follow_given;
    if (world->actions.entry && !world->actions.entry->safe)
        ck_abort_msg("it plays to a sink that leads back to it");
    const struct output *way[] = {world->actions.entry, world->actions.chain, target};
    for (size_t i = 0; i < COUNT_OF(way); i++)
        if (way[i] && world->actions.suspends >> (way[i] - world->snapshot.outputs.list) & 1)
            ck_abort_msg("it suspends %s, which it plays to", way[i]->device->name);
    if (target && follows && world->actions.treatment == TREAT_BINAURAL &&
        target->device->kind == DEVICE_SPEAKERS)
        ck_abort_msg("it plays binaural sound to %s", target->device->name);
}

static void send_pins(struct world *world, const struct actions *actions)
{
    for (int chain = EFFECTS; chain < DEVICES && (actions->target || !actions->is_in_front);
         chain++) {
        const bool is_led =
            actions->target && actions->leads_chain && (int)actions->chain->node_id == chain;
        const int pin = is_led ? (int)actions->target->node_id : NOWHERE;
        if (pin != world->pins[chain])
            post(world, &world->to_daemon, (struct message){PIN, .device = chain, .target = pin});
        world->writes += pin != world->pins[chain];
        world->pins[chain] = pin;
    }
}

/* They arrive together. */
static void send_choices(struct world *world, const struct actions *actions)
{
    const double delay_seconds = world->longest_delay_seconds;
    for (size_t i = 0; i < actions->choice_count; i++, world->writes++) {
        post(world, &world->to_daemon,
             (struct message){CHOICE, .name = lasting(actions->choices[i]),
                              .flag = i + 1 < actions->choice_count});
        world->longest_delay_seconds = 0;
    }
    world->longest_delay_seconds = delay_seconds;
}

void world_decide(struct world *world)
{
    survey(world);
    const struct actions actions = world->actions =
        policy_decide(&world->policy, &world->snapshot, world->now);
    world->snapshot.choice_count = 0;
    world->decisions++;
    check(world);
    send_pins(world, &actions);
    send_choices(world, &actions);
    for (const struct volume_setting *each = actions.settings;
         each < actions.settings + actions.setting_count; each++)
        post(world, &world->to_daemon,
             (struct message){VOLUME, .device = (int)each->output->node_id,
                              .volume = each->volume.ears[LEFT], .flag = each->volume.muted});
    if (actions.shows_volume && world->snapshot.has_volume)
        world->snapshot.volume = actions.volume;
    if (actions.claims)
        names_push(&world->enabled.claimed, actions.claims->device->id);
    if (actions.saves_history)
        world->saved_history = world->policy.follow.history;
}

static void hear_choice(struct world *world, const char *name, bool is_marked, bool is_stored)
{
    struct snapshot *seen = &world->snapshot;
    struct choice *choice = &seen->choices[seen->choice_count++];
    *choice = (struct choice){"", is_marked, is_stored};
    format_text(choice->name, sizeof choice->name, "%s", name);
    memcpy(seen->chosen_sink, choice->name, sizeof choice->name);
    world->heard_marked = is_marked;
}

static void deliver_to_sink(struct world *world, const struct message *message)
{
    struct snapshot *seen = &world->snapshot;
    for (int device = 0; message->kind == HARDWARE && device < DEVICES; device++)
        if (!world->known.has_sink[device]) {
            world->born_at[device] = world->now;
            world->last_ends[device] = world->pins[device] = NOWHERE;
        } else if (message->hardware.fixed_target != world->known.fixed_target) {
            world->pins[FIXED] = NOWHERE;
        }
    if (message->kind == HARDWARE)
        world->known = message->hardware;
    if (message->kind == REREADING || message->kind == REREAD)
        seen->is_rereading = message->kind == REREADING;
    if (message->kind == CHOICE ||
        (message->kind == REREAD &&
         (strcmp(message->name, seen->chosen_sink) != 0 || message->flag != world->heard_marked)))
        hear_choice(world, message->name, message->flag, false);
    if (message->kind == DEFAULT || message->kind == REREAD)
        format_text(seen->default_sink, NODE_NAME_SIZE, "%s",
                    message->kind == REREAD ? message->default_sink : message->name);
    world_decide(world);
}

static void deliver_to_daemon(struct world *world, const struct message *message)
{
    if (message->kind == VOLUME) {
        world->hardware.is_muted[message->device] = message->flag;
        world_set_volume(world, message->device, message->volume);
    } else if (message->kind == PIN) {
        world->hardware.pins[message->device] = message->target;
        pick_default(world);
    } else if (message->kind == REREAD) {
        post(
            world, &world->to_sink,
            (struct message){REREAD, .name = chosen(world), world->default_sink, world->is_marked});
    } else {
        set_choice(world, message->name, true, by_chance(world));
        if (!message->flag)
            pick_default(world);
        if (world->insists_on && strcmp(message->name, US) == 0)
            world_choose(world, world->insists_on, false);
    }
}

/* Does the next thing that is due by then, if there is one. */
static bool step(struct world *world, double until)
{
    const struct message *for_sink = oldest(&world->to_sink),
                         *for_daemon = oldest(&world->to_daemon);
    const double next =
        fmin(fmin(for_sink ? for_sink->due : INFINITY, for_daemon ? for_daemon->due : INFINITY),
             fmin(world->reread_at, world->actions.ask_again_at));
    if (!isfinite(next) || next > until)
        return false;
    world->now = fmax(world->now, next);
    struct mail *mail = for_daemon && for_daemon->due == next ? &world->to_daemon
                        : for_sink && for_sink->due == next   ? &world->to_sink
                                                              : NULL;
    if (mail) {
        const struct message message = *oldest(mail);
        mail->first = (mail->first + 1) % MOST_MESSAGES;
        mail->count--;
        (mail == &world->to_sink ? deliver_to_sink : deliver_to_daemon)(world, &message);
    } else if (next == world->reread_at) {
        world->reread_at = INFINITY;
        deliver_to_sink(world, &(struct message){REREADING});
        post(world, &world->to_daemon, (struct message){REREAD});
    } else {
        world_decide(world);
    }
    return true;
}

static void run_until(struct world *world, double until)
{
    for (int steps = 0; step(world, until); steps++)
        if (steps == MOST_STEPS)
            ck_abort_msg("it never comes to rest");
}

void world_run(struct world *world, double seconds)
{
    const double until = world->now + seconds;
    run_until(world, until);
    world->now = until;
}

void world_settle(struct world *world)
{
    run_until(world, INFINITY);
}

void world_start_sink(struct world *world)
{
    struct snapshot *seen = &world->snapshot;
    world->to_sink.count = world->to_daemon.count = 0;
    world->known = world->hardware;
    for (int device = 0; device < DEVICES; device++) {
        world->last_ends[device] = NOWHERE;
        world->pins[device] = world->hardware.pins[device];
    }
    world->actions = (struct actions){0};
    seen->volume = (struct volume_pair){{1, 1}};
    format_text(seen->default_sink, NODE_NAME_SIZE, "%s", world->default_sink);
    hear_choice(world, chosen(world), world->is_marked, true);
    policy_start(&world->policy, &world->saved_history, &world->enabled, world->now);
    world_decide(world);
}

struct world *world_create(bool has_wireplumber_0_4, uint64_t seed)
{
    struct world *world = (struct world *)make_floats(sizeof *world / sizeof(float) + 1);
    world->now = 100;
    world->random = seed;
    world->arguments = (struct arguments){US, .fall_back = true};
    world->enabled = (struct enabled){true, "laptop", .follow = true};
    world->hardware = (struct hardware){{true}, {true}, {true}};
    for (int device = 0; device < DEVICES; device++) {
        world->hardware.volumes[device] = 1;
        world->hardware.leads_to[device] = world->hardware.pins[device] = NOWHERE;
    }
    world->hardware.fixed_target = DOCK;
    world->default_sink = world->choices[0] = kinds[LAPTOP].name;
    world->reread_at = world->actions.ask_again_at = INFINITY;
    world->snapshot.arguments = &world->arguments;
    world->snapshot.enabled = &world->enabled;
    world->snapshot.has_apps = true;
    world->snapshot.has_session_manager = world->snapshot.has_volume = true;
    world->snapshot.has_wireplumber_0_4 = has_wireplumber_0_4;
    return world;
}

struct way world_way(const struct world *world)
{
    const struct output *entry = world->actions.entry;
    struct way way = {device_called(world->default_sink)};
    way.device = way.device < 0 ? OUR_SINK : way.device;
    while (way.device >= EFFECTS) {
        bool *is_passed = way.device == OUR_SINK ? &way.through_us : &way.passes[way.device];
        if (*is_passed)
            ck_abort_msg("the sound goes round in a loop");
        *is_passed = true;
        way.device = way.device != OUR_SINK ? world->hardware.leads_to[way.device]
                     : entry                ? (int)entry->node_id
                                            : NOWHERE;
    }
    return way;
}
