/* The rules of docs/desktop.md, as stories on a fake clock. */
#include "support.h"
#include "world.h"

/* A story is a row of words. All but the last two kinds are followed at once by what they cause.
 *
 *     start          the sink starts, or starts again
 *     usb            that device is plugged in or out; for the laptop, its jack
 *     profile        the Bluetooth sink goes, or comes back in its other profile
 *     >tv            the user chooses that sink
 *     @usb           the user gives the chain called "fixed" that target; at first it has the dock
 *     1.5            so many seconds pass
 *     =usb/binaural  an app is now heard there: binaural, mono, plain, direct, or "=/silent";
 *                    after it, "+easy" names a chain on the way
 */
struct story {
    const char *title, *words;
};

static void expect(const struct world *world, const struct story *story, const char *wanted)
{
    static const char *const treatments[] = {"silent", "binaural", "mono", "plain"};
    char heard[64];
    const struct way way = world_way(world);
    const int device = way.device;
    format_text(heard, sizeof heard, "%s/%s",
                device < 0 ? "" : world_sink_name(&world->hardware, device),
                way.through_us ? treatments[device < 0 ? TREAT_SILENT : world->actions.treatment]
                               : "direct");
    for (int chain = EFFECTS; chain < DEVICES; chain++)
        if (way.passes[chain])
            append_text(heard, sizeof heard, "+%s", world_sink_name(&world->hardware, chain));
    ck_assert_msg(strcmp(heard, wanted) == 0, "%s: %s in place of %s, at %.2f s", story->title,
                  heard, wanted, world->now - 100);
}

static void tell(struct world *world, const struct story *story)
{
    char *words = (char *)make_floats(strlen(story->words)), *rest; /* The world keeps names. */
    memcpy(words, story->words, strlen(story->words));
    for (char *word = strtok_r(words, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        if (word[0] == '=')
            expect(world, story, word + 1);
        else if (word[0] == '>')
            world_choose(world, word + 1, false);
        else if (word[0] == '@')
            world_retarget(world, device_called(word + 1));
        else if (strcmp(word, "start") == 0)
            world_start_sink(world);
        else if (strcmp(word, "profile") == 0)
            world_toggle_profile(world);
        else if (device_called(word) >= 0)
            world_toggle(world, device_called(word));
        else
            world_run(world, strtod(word, NULL));
        if (world->decisions)
            world_run(world, 0);
    }
}

static void tell_all(const struct story *stories, size_t count, void (*prepare)(struct world *))
{
    for (size_t i = 0; i < 2 * count; i++) {
        struct world *world = world_create(i % 2, 1);
        if (prepare)
            prepare(world);
        tell(world, &stories[i / 2]);
    }
}

START_TEST(it_follows_the_headphones)
{
    static const struct story stories[] = {
        {"the jack", "start 1 =laptop/direct laptop =laptop/binaural laptop =laptop/direct"},
        {"new headphones take over, and give back",
         "start 1 dock =dock/binaural usb =usb/binaural usb =dock/binaural dock =laptop/direct"},
        {"loudspeakers and unknown devices do not", "start 1 dock tv dac 9 =dock/binaural"},
        {"a choice of loudspeakers holds until new headphones come",
         "start 1 tv usb >tv 9 =tv/direct dock =dock/binaural dock 1 =tv/direct"},
        {"a choice of headphones",
         "start 1 usb dock >usb 0.2 =usb/binaural >dock 0.2 =dock/binaural"},
        {"Otolith stands for the last headphones",
         "start 1 usb dock tv >tv 1 >otolith 1 =dock/binaural dock 1 =usb/binaural"},
        {"Otolith without headphones is plain, and is not undone",
         "start 1 >otolith 9 =laptop/plain usb 1 =usb/binaural usb 1 =laptop/direct"},
        {"Bluetooth has two seconds to come back",
         "start 1 buds =buds/binaural buds 1.99 =/silent 0.02 =laptop/direct"},
        {"a change of profile never reaches the loudspeakers",
         "start 1 buds profile 1.9 =/silent profile 1 =buds-mono/mono profile profile 1 "
         "=buds/binaural"},
        {"nor is it an arrival", "start 1 buds >laptop 1 profile 1 profile 9 =laptop/direct"},
        {"a choice ends that wait", "start 1 tv buds 1 buds 0.5 >tv 0.01 =tv/direct"},
        {"a sink that leads back to ours is never played to",
         "start 1 effects >effects 9 =laptop/plain+effects usb 9 =usb/binaural+effects >otolith 9 "
         "=usb/binaural"},
        {"the history outlives the sink", "start 1 usb dock 1 start 1 =dock/binaural"},
        {"and so does a choice of loudspeakers", "start 1 usb tv >tv 1 start 9 =tv/direct"},
    };
    tell_all(stories, COUNT_OF(stories), NULL);
}
END_TEST

START_TEST(the_users_chain_stays_and_is_heard_once)
{
    static const struct story stories[] = {
        {"a filter that follows the default",
         "usb follower >follower start 1 =usb/binaural+follower"},
        {"it goes along to new headphones, and stays on the loudspeakers",
         "usb follower >follower start 1 dock 1 =dock/binaural+follower dock 1 "
         "=usb/binaural+follower usb 3 =laptop/direct+follower laptop 1 =laptop/binaural+follower"},
        {"it is left by choosing the headphones themselves, and not the loudspeakers",
         "usb tv follower >follower start 1 >tv 1 =tv/direct >otolith 1 =usb/binaural+follower "
         ">usb 1 =usb/binaural dock 1 =dock/binaural >follower 1 =usb/binaural+follower"},
        {"it outlives the sink", "usb follower >follower start 1 start 1 =usb/binaural+follower"},
        {"a filter with a target belongs to that device",
         "dock fixed >fixed start 1 =dock/binaural+fixed usb 1 =usb/binaural usb 1 "
         "=dock/binaural+fixed dock 3 dock 1 =dock/binaural+fixed"},
        {"it is followed when it relinks itself",
         "usb tv dock fixed >fixed start 1 @usb 1 =usb/binaural+fixed @tv 3 =tv/direct+fixed"},
        {"it can go",
         "dock fixed >fixed start 1 fixed 1 =dock/binaural fixed 1 =dock/binaural+fixed"},
        {"what follows the default by itself stays in front",
         "usb >usb easy >easy start 3 =usb/binaural+easy dock 3 =dock/binaural+easy"},
    };
    tell_all(stories, COUNT_OF(stories), NULL);
}
END_TEST

START_TEST(the_sound_waits_for_a_chain_but_not_for_ever)
{
    struct world *world = world_create(false, 1);
    tell(world,
         &(struct story){"before", "follower start 1 dock usb >follower 1 =usb/binaural+follower"});
    world->known.has_sink[USB] = world->known.has_card[USB] = false;
    world->known.leads_to[FOLLOWER] = OUR_SINK;
    world_decide(world);
    ck_assert(world->actions.leads_chain && !world->actions.entry);
    world->now += 1.01;
    world_decide(world);
    ck_assert_int_eq(world->actions.entry->node_id, DOCK);
}
END_TEST

START_TEST(a_chain_that_links_itself_gets_time_to_follow_the_default)
{
    struct world *world = world_create(false, 1);
    tell(world, &(struct story){"before", "usb >usb easy >easy"});
    world_start_sink(world);
    ck_assert(world->actions.chain && world->actions.is_in_front && !world->actions.entry);
}
END_TEST

START_TEST(the_keys_turn_the_chains_volume_or_else_the_devices)
{
    struct world *world = world_create(false, 1);
    float *shown = world->snapshot.volume.ears, *volumes = world->hardware.volumes;
    volumes[FIXED] = 0.5f;
    tell(world, &(struct story){"a filter", "dock fixed >fixed start 1"});
    ck_assert_float_eq(shown[LEFT], 0.5f);
    shown[LEFT] = shown[RIGHT] = 0.25f;
    world_decide(world);
    tell(world, &(struct story){"a chain with no volume", "1 easy >easy 3"});
    ck_assert(volumes[FIXED] == 0.25f && volumes[DOCK] == 1 && shown[LEFT] == 1);
}
END_TEST

static void name_the_tv(struct world *world)
{
    world->enabled = (struct enabled){true, "tv", .named = true, .follow = true};
}

static void do_not_follow(struct world *world)
{
    world->enabled.follow = false;
}

static void wait_for_the_dock(struct world *world)
{
    world->arguments = (struct arguments){US, "dock", .follow = true, .follow_given = true};
}

static void never_enable(struct world *world)
{
    world->enabled = (struct enabled){.follow = true};
}

START_TEST(options_change_what_it_follows)
{
    tell_all(&(struct story){"a named target",
                             "tv >tv start 1 =tv/binaural usb 1 =tv/binaural tv 1 "
                             "=usb/binaural tv 1 =tv/binaural"},
             1, name_the_tv);
    tell_all(&(struct story){"--no-follow",
                             "start >otolith =laptop/binaural usb 9 =laptop/binaural "
                             ">usb 9 =usb/direct >otolith =laptop/binaural"},
             1, do_not_follow);
    tell_all(&(struct story){"no fallback",
                             "dock >dock start 1 =dock/binaural dock 9 =/silent usb 9 "
                             "=/silent dock 1 =dock/binaural"},
             1, wait_for_the_dock);
    tell_all(&(struct story){"choosing Otolith claims the output",
                             "dac >dac start 9 =dac/direct >otolith 1 =dac/binaural"},
             1, never_enable);
}
END_TEST

START_TEST(a_program_that_insists_on_the_device_wins_after_ten_rounds)
{
    struct world *world = world_create(true, 1);
    world->insists_on = "usb";
    tell(world, &(struct story){"a contest", "start 1 usb 9 =usb/direct"});
    ck_assert_uint_eq(world->writes, 1 + 10); /* The first round chooses the headphones too. */
    world->insists_on = NULL;
    tell(world, &(struct story){"after it", ">laptop 1 >usb 1 =usb/binaural"});
}
END_TEST

START_TEST(it_follows_on_after_its_own_choice_has_overtaken_the_users)
{
    struct world *world = world_create(true, 1);
    tell(world, &(struct story){"before", "start 1 tv >tv tv 1 usb 1 =usb/binaural"});
    world_toggle(world, USB);
    world->known = world->hardware;
    world_decide(world);
    world_choose(world, US, false);
    tell(world, &(struct story){"after", "1 =laptop/direct tv 1 =tv/direct"});
}
END_TEST

/* WirePlumber 0.5 would fall back on the loudspeakers, whose priority is higher. */
START_TEST(only_the_headphones_are_left_to_fall_back_on)
{
    struct world *world = world_create(false, 1);
    tell(world, &(struct story){"the dock", "start 1 dock 1 =dock/binaural"});
    ck_assert_str_eq(world->choices[1], "dock");
    ck_assert(!world->choices[2]);
}
END_TEST

START_TEST(the_sinks_volume_is_the_devices)
{
    struct world *world = world_create(false, 1);
    float *shown = world->snapshot.volume.ears, *volumes = world->hardware.volumes;
    volumes[USB] = 0.25f;
    tell(world, &(struct story){"it is shown", "start 1 usb 1 =usb/binaural"});
    ck_assert(shown[LEFT] == 0.25f && world->actions.gains[LEFT] == 1);

    /* The device's late answers must not drag a moving slider back. */
    world->longest_delay_seconds = 0.15;
    for (int step = 1; step <= 20; step++) {
        shown[LEFT] = shown[RIGHT] = 0.25f + 0.01f * (float)step;
        world_decide(world);
        world_run(world, 0.05);
        ck_assert_float_eq(shown[LEFT], 0.25f + 0.01f * (float)step);
    }
    world_settle(world);
    ck_assert(volumes[USB] == shown[LEFT] && volumes[LAPTOP] == 1);
    world_set_volume(world, USB, 0.1f);
    world_settle(world);
    ck_assert_float_eq(shown[LEFT], 0.1f);

    /* A key that is pressed as the device changes was meant for the old one. */
    world->longest_delay_seconds = 0;
    volumes[DOCK] = 0.05f;
    world_toggle(world, DOCK);
    world->known = world->hardware;
    shown[LEFT] = shown[RIGHT] = 0.9f;
    world_decide(world);
    world_settle(world);
    ck_assert(volumes[DOCK] == 0.05f && shown[LEFT] == 0.05f);

    names_push(&world->enabled.claimed, "dac");
    tell(world, &(struct story){"a device without a volume", "dac 1 =dac/binaural"});
    ck_assert_float_eq(world->actions.gains[LEFT], 0.05f);
}
END_TEST

START_TEST(headphones_are_muted_while_a_choice_has_taken_the_apps_from_us)
{
    for (int is_old = 0; is_old < 2; is_old++) {
        struct world *world = world_create(is_old, 1);
        const bool *is_muted = world->hardware.is_muted;
        struct volume_pair *shown = &world->snapshot.volume;
        tell(world, &(struct story){"the same again", "start 1 dock usb 1 >usb"});
        ck_assert(is_muted[USB] && !shown->muted);
        *shown = (struct volume_pair){{0.5f, 0.5f}};
        world_decide(world);
        tell(world, &(struct story){"a volume key", "0.05"});
        ck_assert(is_muted[USB] && world->hardware.volumes[USB] == 0.5f);
        tell(world, &(struct story){"other headphones", "0.2 =usb/binaural"});
        ck_assert(!is_muted[USB] && world->hardware.volumes[USB] == 0.5f);
        tell(world, &(struct story){"other headphones", "1 >dock"});
        ck_assert(is_muted[DOCK] && !is_muted[USB]);

        shown->muted = true;
        world_decide(world);
        tell(world, &(struct story){"the mute key", "3 >dock 3"});
        ck_assert(is_muted[DOCK] && shown->muted);
        tell(world, &(struct story){"unplugged meanwhile", ">usb usb 3 usb 1 =usb/binaural"});
        ck_assert(!is_muted[USB] && !shown->muted);
        tell(world, &(struct story){"loudspeakers", ">laptop"});
        ck_assert(!is_muted[USB] && !is_muted[LAPTOP]);
    }
}
END_TEST

/* Its first volume is full, and nobody has set that. */
START_TEST(a_sink_that_gets_its_volume_late_does_not_turn_the_device_up)
{
    struct world *world = world_create(false, 1);
    world->hardware.volumes[USB] = 0.1f;
    world->snapshot.has_volume = false;
    tell(world, &(struct story){"no volume yet", "usb >usb start 1"});
    world->snapshot.has_volume = true;
    world_decide(world);
    world_settle(world);
    ck_assert(world->hardware.volumes[USB] == 0.1f && world->snapshot.volume.ears[LEFT] == 0.1f);
}
END_TEST

START_TEST(an_old_volume_is_merged_once_and_is_never_missing_meanwhile)
{
    struct world *world = world_create(false, 1);
    world->enabled.own_volume = true;
    world->hardware.volumes[USB] = 0.5f;
    world->longest_delay_seconds = 0.1;
    tell(world, &(struct story){"the old volume", "usb >usb start"});
    world->snapshot.volume = (struct volume_pair){{0.25f, 0.25f}};
    world_decide(world);
    for (int step = 0; step < 300; step++) {
        world_run(world, 0.01);
        ck_assert_float_le(world->actions.gains[LEFT] * world->hardware.volumes[USB], 0.125f);
    }
    ck_assert(world->actions.gains[LEFT] == 1 && world->hardware.volumes[USB] == 0.125f);
}
END_TEST

SUITE("policy", it_follows_the_headphones, the_users_chain_stays_and_is_heard_once,
      the_sound_waits_for_a_chain_but_not_for_ever,
      a_chain_that_links_itself_gets_time_to_follow_the_default,
      the_keys_turn_the_chains_volume_or_else_the_devices, options_change_what_it_follows,
      a_program_that_insists_on_the_device_wins_after_ten_rounds,
      it_follows_on_after_its_own_choice_has_overtaken_the_users,
      only_the_headphones_are_left_to_fall_back_on, the_sinks_volume_is_the_devices,
      a_sink_that_gets_its_volume_late_does_not_turn_the_device_up,
      an_old_volume_is_merged_once_and_is_never_missing_meanwhile,
      headphones_are_muted_while_a_choice_has_taken_the_apps_from_us)
