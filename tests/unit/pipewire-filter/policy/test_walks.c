/* Random plugs and choices, in bursts, with late and lost messages. The rules of docs/desktop.md
 * are kept here a second time, by when each thing last happened. */
#include "support.h"
#include "world.h"

enum { WALKS = 100, EVENTS_A_WALK = 1000, LONGEST_BURST = 5, MOST_WRITES_AN_EVENT = 3 };

struct walk {
    struct world *world;
    unsigned kinds; /* it uses the devices and chains before this one */
    unsigned events, chosen_at[DEVICES], plugged_at[DEVICES], we_were_chosen_at;
    bool has_left[DEVICES]; /* in this burst, so that it may have gone while it was muted */
    char story[256];
};

static unsigned pick(struct walk *walk, unsigned count)
{
    return (unsigned)(random_bits(&walk->world->random) % count);
}

static unsigned used_at(const struct walk *walk, int device)
{
    const struct hardware *hardware = &walk->world->hardware;
    return (unsigned)max_size(hardware->has_sink[device] ? walk->chosen_at[device] : 0,
                              world_is_headphones(hardware, device) ? walk->plugged_at[device] : 0);
}

static int right_output(const struct walk *walk)
{
    const struct hardware *hardware = &walk->world->hardware;
    int latest = LAPTOP, headphones = -1;
    for (int device = 0; device < EFFECTS; device++) {
        latest = used_at(walk, device) > used_at(walk, latest) ? device : latest;
        if (world_is_headphones(hardware, device) &&
            (headphones < 0 || used_at(walk, device) > used_at(walk, headphones)))
            headphones = device;
    }
    const bool goes_through_us =
        max_size(used_at(walk, EFFECTS), walk->we_were_chosen_at) > used_at(walk, latest);
    return goes_through_us && headphones >= 0 ? headphones : latest;
}

static void choose(struct walk *walk, int device, bool news_is_lost)
{
    struct world *world = walk->world;
    const char *name =
        world->hardware.has_sink[device] ? world_sink_name(&world->hardware, device) : US;
    append_text(walk->story, sizeof walk->story, " >%s%s", name, news_is_lost ? " (lost)" : "");
    if (strcmp(name, world->default_sink) != 0 && world_choose(world, name, news_is_lost))
        *(device_called(name) < 0 ? &walk->we_were_chosen_at : &walk->chosen_at[device]) =
            walk->events;
}

static void do_something(struct walk *walk)
{
    struct world *world = walk->world;
    const int device = (int)pick(walk, walk->kinds);
    const bool chooses = pick(walk, 3) == 0;
    walk->events++;
    walk->has_left[device] |= !chooses;
    if (chooses) {
        choose(walk, device, false);
    } else if (device == FIXED && pick(walk, 2)) {
        world_retarget(world, (int)pick(walk, EFFECTS));
        append_text(walk->story, sizeof walk->story, " @%s",
                    world_sink_name(&world->hardware, world->hardware.fixed_target));
    } else if (device == BUDS && world->hardware.has_sink[BUDS] && pick(walk, 2)) {
        append_text(walk->story, sizeof walk->story, " profile");
        world_toggle_profile(world);
        world_run(world, 1.5 * random_uniform(&world->random));
        world_toggle_profile(world);
    } else {
        append_text(walk->story, sizeof walk->story, " %s",
                    world_sink_name(&world->hardware, device));
        world_toggle(world, device);
        if (world_is_headphones(&world->hardware, device))
            walk->plugged_at[device] = walk->events;
    }
}

/* A choice that is lost and then overwritten leaves no trace, so a lost one comes alone. */
static void burst(struct walk *walk)
{
    walk->story[0] = '\0';
    if (pick(walk, 20) == 0) {
        walk->events++;
        choose(walk, (int)pick(walk, walk->kinds), true);
        return;
    }
    for (unsigned left = 1 + pick(walk, LONGEST_BURST); left > 0; left--) {
        do_something(walk);
        world_run(walk->world, 3 * pow(random_uniform(&walk->world->random), 4));
    }
}

static void judge(const struct walk *walk, unsigned seed)
{
    const struct world *world = walk->world;
    const struct way way = world_way(world);
    const int heard = way.device, right = walk->kinds < DEVICES ? right_output(walk) : heard;
    if (heard == NOWHERE)
        ck_abort_msg("walk %u, event %u:%s ends in silence", seed, walk->events, walk->story);
    const bool is_placed = way.through_us && world->actions.treatment != TREAT_PLAIN;
    if (heard != right || is_placed != world_is_headphones(&world->hardware, right))
        ck_abort_msg("walk %u, event %u:%s ends on device %d, %s, and not on %d", seed,
                     walk->events, walk->story, heard, is_placed ? "placed" : "not placed", right);
}

static void expect_nothing_muted(struct walk *walk, unsigned seed)
{
    struct world *world = walk->world;
    for (int device = 0; device < DEVICES; device++) {
        if (world->hardware.is_muted[device] && !walk->has_left[device])
            ck_abort_msg("walk %u, event %u:%s leaves device %d muted", seed, walk->events,
                         walk->story, device);
        if (world->hardware.is_muted[device]) {
            world->hardware.is_muted[device] = false;
            world_set_volume(world, device, 1);
            world_settle(world);
        }
        walk->has_left[device] = false;
    }
}

/* Whatever the neighbours do, a chain that is chosen is then heard. */
static void choose_a_chain(struct walk *walk, unsigned seed)
{
    const int chain = EFFECTS + (int)pick(walk, DEVICES - EFFECTS);
    const char *name = world_sink_name(&walk->world->hardware, chain);
    if (!walk->world->hardware.has_sink[chain] || !world_choose(walk->world, name, false))
        return;
    world_settle(walk->world);
    if (!world_way(walk->world).passes[chain])
        ck_abort_msg("walk %u, event %u: %s is not heard", seed, walk->events, name);
}

static void walk_about(unsigned kinds)
{
    static const double delays_seconds[] = {0, 0.01, 0.1, 0.3};
    for (unsigned seed = 0; seed < WALKS; seed++) {
        struct walk walk = {world_create(seed % 2, seed), kinds, 1, .chosen_at[LAPTOP] = 1};
        struct world *world = walk.world;
        world_start_sink(world);
        world_run(world, 10);
        world->longest_delay_seconds = delays_seconds[seed / 2 % COUNT_OF(delays_seconds)];
        world->loss_share = seed / 8 % 2 ? 0.1 : 0;
        while (walk.events <= EVENTS_A_WALK) {
            const unsigned events = walk.events, writes = world->writes;
            burst(&walk);
            world_settle(world);
            judge(&walk, seed);
            expect_nothing_muted(&walk, seed);
            if (world->writes - writes > 2 * MOST_WRITES_AN_EVENT * (walk.events - events))
                ck_abort_msg("walk %u, event %u:%s is a fight of %u writes", seed, walk.events,
                             walk.story, world->writes - writes);
            if (kinds == DEVICES && pick(&walk, 4) == 0)
                choose_a_chain(&walk, seed);
        }
    }
}

START_TEST(random_walks_end_on_the_right_output_with_no_fight_and_no_loop)
{
    walk_about(EFFECTS + 1);
}
END_TEST

/* Where a chain goes is partly its own affair, so these ask only that the sound reaches a device,
 * and is placed if that is headphones. */
START_TEST(random_walks_among_neighbours_are_heard_with_no_fight_and_no_loop)
{
    walk_about(DEVICES);
}
END_TEST

SUITE("policy walks", random_walks_among_neighbours_are_heard_with_no_fight_and_no_loop,
      random_walks_end_on_the_right_output_with_no_fight_and_no_loop)
