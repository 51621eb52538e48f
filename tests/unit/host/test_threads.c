/* The hand-over between threads. These mean most under ThreadSanitizer. */
#include <pthread.h>

#include "client/links.h"
#include "dsp/kernels.h"
#include "host/host.h"
#include "rig.h"

enum { BLOCK = 100 };

struct audio_thread {
    pthread_t thread;
    otolith_engine *engine;
    otolith_stream *stream;
    const float *in;
    atomic_bool stop;
    atomic_uint blocks;
    float loudest;
    bool all_finite;
};

static void *play(void *context)
{
    struct audio_thread *audio = context;
    float left[BLOCK], right[BLOCK];
    audio->all_finite = true;
    while (!atomic_load(&audio->stop)) {
        otolith_stream_feed(audio->stream, (const float *const[]){audio->in, audio->in});
        otolith_engine_render(audio->engine, left, right, BLOCK);
        audio->all_finite &= isfinite(power_db(left, BLOCK));
        audio->loudest = fmaxf(audio->loudest, dsp->peak(left, BLOCK));
        /* Relaxed, so that the count does not order the threads and hide a race. */
        atomic_fetch_add_explicit(&audio->blocks, 1, memory_order_relaxed);
    }
    return NULL;
}

static void start_audio(struct audio_thread *audio, otolith_engine *engine, otolith_stream *stream)
{
    *audio =
        (struct audio_thread){.engine = engine, .stream = stream, .in = make_noise(BLOCK, 1, 0.1f)};
    ck_assert_int_eq(pthread_create(&audio->thread, NULL, play, audio), 0);
}

static void await_blocks(struct audio_thread *audio, unsigned count)
{
    const unsigned start = atomic_load_explicit(&audio->blocks, memory_order_relaxed);
    while (atomic_load_explicit(&audio->blocks, memory_order_relaxed) - start < count)
        sched_yield();
}

static void stop_audio(struct audio_thread *audio)
{
    atomic_store(&audio->stop, true);
    pthread_join(audio->thread, NULL);
    ck_assert(audio->all_finite && audio->loudest > 0.01f && audio->loudest <= 1);
}

START_TEST(everything_changes_while_the_audio_thread_runs)
{
    struct audio_thread audio;
    write_sample_files();
    const struct rig rig = rig_open("", 2, NULL, 1);
    start_audio(&audio, rig.engine, rig.stream);
    for (unsigned round = 0; round < 4; round++) {
        for (const char *const *kind = every_kind; *kind; kind++) {
            otolith_stream *guest = round % 2
                                        ? stream_with(rig.engine, 2, *kind)
                                        : otolith_ambience_create(rig.engine, "rain", NULL, NULL);
            rig_change(&rig, "bypass=false hrtf=default renderer=hrtf path=none");
            rig_change(&rig, *kind);
            for (int i = 0; i < 5; i++) {
                ck_assert_int_eq(otolith_stream_move(rig.stream, i, round, 0), 0);
                otolith_engine_turn_head(rig.engine, 10 * i, 0, 0);
                otolith_stream_take_peak(rig.stream, 0);
                await_blocks(&audio, round * 4);
            }
            otolith_stream_destroy(guest);
        }
    }
    stop_audio(&audio);
    otolith_engine_destroy(rig.engine);
}
END_TEST

START_TEST(the_socket_changes_a_host_while_it_plays_and_gains_streams)
{
    static struct hosts hosts;
    struct audio_thread audio;
    struct stream_description description = {.name = "player"};
    struct host *host = host_create(&(struct host_options){.kind = "test"});
    layout_standard(&description.layout, 2);
    ck_assert_int_eq(host_start(host, RATE, NULL), 0);
    start_audio(&audio, host_engine(host),
                host_stream_handle(host_add_stream(host, &description, NULL)));
    ck_assert(hosts_scan(&hosts, NULL) == 0 && hosts.count == 1);

    for (int i = 0; i < 40; i++) {
        cJSON *request = request_create(i % 2 ? "place" : "set");
        const char *pairs = i % 2   ? (i % 3 ? "width=30 azimuth=50" : "width=0 azimuth=0")
                            : i % 4 ? "room=living"
                                    : "room=off";
        cJSON_AddStringToObject(request, "app", "play*");
        cJSON_AddItemToObject(request, "settings",
                              settings_to_json(settings_of(pairs), SCOPE_ANY, true));
        hosts_ask(&hosts, request, 60);
        ck_assert(cJSON_IsTrue(cJSON_GetObjectItem(hosts.links[0].reply, "ok")));
        host_remove_stream(host, host_add_stream(host, &description, NULL));
        await_blocks(&audio, 5);
    }
    stop_audio(&audio);
    hosts_close(&hosts);
    host_destroy(host);
}
END_TEST

SUITE("threads", everything_changes_while_the_audio_thread_runs,
      the_socket_changes_a_host_while_it_plays_and_gains_streams)
