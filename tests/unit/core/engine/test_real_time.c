#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "allocations.h"
#include "rig.h"

enum { FRAMES = 20000 };

/* In a child that the kernel kills for any system call. Returns its exit status. */
static int play_without_system_calls(struct rig *rig)
{
    int status = -1;
    const pid_t child = fork();
    if (child == 0) {
        if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) != 0 && errno != EINVAL)
            _exit(1); /* EINVAL: a container's own filter is in the way. */
        rig_play(rig, FRAMES, 333);
        syscall(SYS_exit, 0);
    }
    waitpid(child, &status, 0);
    return status;
}

/* Each kind takes over from the one before, so fades and retirements are covered too. */
START_TEST(the_audio_path_neither_allocates_nor_calls_the_kernel)
{
    static const unsigned rates[] = {8000, 48000, 192000};
    write_sample_files();
    for (size_t r = 0; r < COUNT_OF(rates); r++) {
        struct rig rig = rig_open("", 6, make_noise(FRAMES, 1, 0.2f), FRAMES);
        otolith_engine_destroy(rig.engine);
        rig.engine = engine_with(rates[r], "");
        rig.stream = stream_with(rig.engine, rig.channels, "");
        for (const char *const *kind = every_kind; *kind; kind++) {
            otolith_stream *ambience = otolith_ambience_create(
                rig.engine, "sea", settings_of("width=200 orbit=9 morph_to=rain"), NULL);
            rig_change(&rig, "bypass=false hrtf=default renderer=hrtf");
            rig_change(&rig, *kind);
            rig.at = 0;
            ck_assert_msg(play_without_system_calls(&rig) == 0, "%s made a system call", *kind);

            const size_t before = allocator_calls;
            rig_play(&rig, FRAMES, 333);
            otolith_engine_reset(rig.engine);
            ck_assert_msg(allocator_calls == before, "%s allocated at %u Hz", *kind, rates[r]);
            otolith_stream_destroy(ambience);
        }
        const size_t before = allocator_calls;
        otolith_engine_destroy(rig.engine);
        ck_assert_uint_gt(allocator_calls, before);
    }
}
END_TEST

START_TEST(a_move_allocates_nothing_within_the_streams_reach)
{
    write_sample_files();
    for (const char *const *kind = every_kind; *kind; kind++) {
        struct rig rig = rig_open(*kind, 2, make_noise(FRAMES, 1, 0.2f), FRAMES);
        rig_change(&rig, "doppler=1 distance=50 path=none");
        for (int step = 0; step < 60; step++) {
            if (step == 30)
                rig_change(&rig, "compare=true");
            const size_t before = allocator_calls;
            const int result =
                otolith_stream_move(rig.stream, step * cos(step), step * sin(step), step % 7);
            ck_assert_msg(result == 0 && allocator_calls == before, "%s allocated", *kind);
            rig_play(&rig, rig.at + 256, 256);
        }
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

static bool builds(const otolith_settings *settings)
{
    otolith_engine *engine = otolith_engine_create(8000, settings, NULL);
    const bool ok = engine && otolith_stream_create(engine, 1, NULL, settings, NULL) &&
                    otolith_ambience_create(engine, "wind", settings, NULL);
    otolith_engine_destroy(engine);
    return ok;
}

/* The first build fills the cache and makes the plans, which other people's code does. */
START_TEST(any_allocation_may_fail)
{
    write_sample_files();
    for (const char *const *kind = every_kind; *kind; kind++) {
        const otolith_settings *settings = settings_of(*kind);
        size_t refusals = 0;
        if (settings_file(settings, KEY_HRTF))
            continue;
        ck_assert(builds(settings));
        for (size_t nth = 1; allocations_until_failure == 0; nth++) {
            allocations_until_failure = nth;
            refusals += !builds(settings);
        }
        allocations_until_failure = 0;
        ck_assert_uint_gt(refusals, 10);
    }
}
END_TEST

START_TEST(ambisonics_survives_any_failed_allocation_and_plays_without_any)
{
    const otolith_channel layout[] = {OTOLITH_AMBISONIC, OTOLITH_AMBISONIC + 1,
                                      OTOLITH_AMBISONIC + 8, OTOLITH_LEFT_EAR};
    struct rig rig = rig_open("", COUNT_OF(layout), make_noise(FRAMES, 1, 0.2f), FRAMES);
    const otolith_settings *settings = settings_of("orbit=90 spread=0.5");
    otolith_stream_create(rig.engine, rig.channels, layout, settings, NULL);
    size_t refusals = 0;
    for (size_t nth = 1; allocations_until_failure == 0; nth++) {
        allocations_until_failure = nth;
        rig.stream = otolith_stream_create(rig.engine, rig.channels, layout, settings, NULL);
        refusals += !rig.stream;
    }
    allocations_until_failure = 0;
    ck_assert_uint_gt(refusals, 10);
    ck_assert_int_eq(play_without_system_calls(&rig), 0);
    const size_t before = allocator_calls;
    rig_play(&rig, FRAMES, 333);
    ck_assert_uint_eq(allocator_calls, before);
    otolith_engine_destroy(rig.engine);
}
END_TEST

SUITE("real time", ambisonics_survives_any_failed_allocation_and_plays_without_any,
      the_audio_path_neither_allocates_nor_calls_the_kernel,
      a_move_allocates_nothing_within_the_streams_reach, any_allocation_may_fail)
