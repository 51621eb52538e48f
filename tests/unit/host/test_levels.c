/* Whatever happens to a host, a muted stream is not heard and none is over its level. Each stream
 * plays a tone of its own, whose greatest level follows from the settings alone. */
#include <complex.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#include "client/links.h"
#include "host/host.h"
#include "support.h"

enum { WALKS = 12, STEPS = 60, APPS = 3, OUTPUTS = 2, FRAMES = 2400, BLOCKS = 3 };

#define TONE_LEVEL 0.1f
/* For what a head does to a tone under 500 Hz from two loudspeakers. */
#define HEAD_DB 3.0

static const char *const apps[APPS] = {"game", "film", "rendered"};
static const char *const outputs[OUTPUTS] = {"jack", "buds"};
static const double tones_hz[APPS] = {200, 320, 440};

/* What the user has set. */
struct wishes {
    double gain_db[APPS], distance_m[APPS], master_db[OUTPUTS], preamp_db[OUTPUTS];
    bool mute[APPS], bypass[APPS];
};

struct walk {
    uint64_t random;
    struct wishes wishes;
    struct host *host;
    struct host_stream *streams[APPS];
    float *tones[APPS];
    int output;
    enum playback playback;
    size_t edits; /* Each leaves a file of another length, so that it is noticed. */
    char story[4096];
};

static unsigned pick(struct walk *walk, unsigned count)
{
    return (unsigned)(random_bits(&walk->random) % count);
}

static void save(struct walk *walk, const char *name, const char *text)
{
    char padded[2048];
    format_text(padded, sizeof padded, "%s%*s", text, (int)++walk->edits, "");
    write_text(name, padded);
}

static void write_correction(struct walk *walk, int output)
{
    char text[64];
    format_text(text, sizeof text, "Preamp: %d dB\n", (int)walk->wishes.preamp_db[output]);
    save(walk, outputs[output], text);
}

/* A slip is a stray sign in the key or in the value, or a heading without a bracket. */
static void write_settings(struct walk *walk, bool slips)
{
    const struct wishes *w = &walk->wishes;
    char text[1024] = "";
    for (int app = 0; app < APPS; app++)
        append_text(text, sizeof text,
                    "[app %s]\ngain = %d\ndistance = %d\nmute = %d\nbypass = %d\n", apps[app],
                    (int)w->gain_db[app], (int)w->distance_m[app], w->mute[app], w->bypass[app]);
    for (int output = 0; output < OUTPUTS; output++)
        append_text(text, sizeof text, "[device %s]\nroom = off\nmaster = %d\nheadphones = ~/%s\n",
                    outputs[output], (int)w->master_db[output], outputs[output]);
    char *at = slips ? strpbrk(text + pick(walk, (unsigned)strlen(text) - 20), "=[]") : NULL;
    if (at)
        at[*at == '=' ? (int)pick(walk, 3) - 1 : 0] = '%';
    save(walk, "otolith/otolith.conf", text);
}

static void reload(void)
{
    static struct hosts hosts;
    ck_assert_int_eq(hosts_scan(&hosts, NULL), 0);
    hosts_ask(&hosts, request_create("reload"), 60);
    hosts_close(&hosts);
}

static void open_stream(struct walk *walk, int app)
{
    struct stream_description description = {
        .name = apps[app], .source = app == APPS - 1 ? SOUND_RENDERED : SOUND_RAW};
    layout_standard(&description.layout, 2);
    ck_assert_ptr_nonnull(walk->streams[app] = host_add_stream(walk->host, &description, NULL));
}

static void switch_output(struct walk *walk)
{
    struct device device = {0};
    format_text(device.id, sizeof device.id, "%s", outputs[walk->output]);
    host_play_to_soon(walk->host, &device, walk->playback);
    while (host_is_preparing(walk->host))
        sched_yield();
}

static void start(struct walk *walk)
{
    walk->host = host_create(&(struct host_options){.kind = "test"});
    ck_assert_int_eq(host_start(walk->host, RATE, NULL), 0);
    switch_output(walk);
    for (int app = 0; app < APPS; app++)
        open_stream(walk, app);
}

static double tone_db(const float *samples, double frequency_hz)
{
    double complex sum = 0;
    for (int i = 0; i < FRAMES; i++)
        sum += samples[i] * cexp(2 * I * M_PI * frequency_hz * i / RATE);
    return 20 * log10(2 * cabs(sum) / FRAMES / TONE_LEVEL + 1e-12);
}

/* The last block comes after any glide. */
static void listen(struct walk *walk)
{
    static float ears[EARS][FRAMES];
    const struct wishes *w = &walk->wishes;
    for (int block = 0; block < BLOCKS; block++) {
        for (int app = 0; app < APPS; app++)
            otolith_stream_feed(host_stream_handle(walk->streams[app]),
                                (const float *const[]){walk->tones[app], walk->tones[app]});
        otolith_engine_render(host_engine(walk->host), ears[LEFT], ears[RIGHT], FRAMES);
    }
    for (int app = 0; app < APPS; app++) {
        const bool is_corrected = walk->playback != PLAYBACK_PLAIN && app != APPS - 1;
        const double set_db = w->gain_db[app] - 20 * log10(w->distance_m[app]) +
                              w->master_db[walk->output] +
                              (is_corrected ? w->preamp_db[walk->output] : 0);
        const double heard_db =
            fmax(tone_db(ears[LEFT], tones_hz[app]), tone_db(ears[RIGHT], tones_hz[app]));
        if (w->mute[app] ? heard_db > -100 : fabs(heard_db - set_db) > HEAD_DB)
            ck_abort_msg("%s is at %.1f dB and not %.1f (mute %d) after%s", apps[app], heard_db,
                         set_db, w->mute[app], walk->story);
    }
}

static void change_wishes(struct walk *walk, int app)
{
    struct wishes *w = &walk->wishes;
    w->gain_db[app] = -10.0 * pick(walk, 3);
    w->distance_m[app] = 1 + 2 * pick(walk, 3);
    w->mute[app] = pick(walk, 3) == 0;
    w->bypass[app] = pick(walk, 3) == 0;
    w->master_db[pick(walk, OUTPUTS)] = -8.0 * pick(walk, 3);
    write_settings(walk, false);
}

static void do_something(struct walk *walk)
{
    enum { WISH, SLIP, OUTPUT, CORRECT, TIDY, SPOIL, REOPEN, RESTART, EVENTS };
    static const char *const names[EVENTS] = {"wish", "slip",  "output", "correct",
                                              "tidy", "spoil", "reopen", "restart"};
    const unsigned event = pick(walk, EVENTS);
    const int app = (int)pick(walk, APPS);
    append_text(walk->story, sizeof walk->story, " %s", names[event]);
    if (event == WISH) {
        change_wishes(walk, app);
    } else if (event == SLIP) {
        write_settings(walk, true);
    } else if (event == OUTPUT) {
        walk->output = (int)pick(walk, OUTPUTS);
        walk->playback = (enum playback)pick(walk, 3);
        switch_output(walk);
    } else if (event == CORRECT && walk->playback != PLAYBACK_PLAIN) {
        walk->wishes.preamp_db[walk->output] = -6.0 * (1 + pick(walk, 2));
        write_correction(walk, walk->output);
    } else if (event == TIDY) {
        unlink(outputs[pick(walk, OUTPUTS)]);
    } else if (event == SPOIL) {
        save(walk, outputs[pick(walk, OUTPUTS)], "Filter: ON PK Fc many Hz\n");
    } else if (event == REOPEN) {
        host_remove_stream(walk->host, walk->streams[app]);
        open_stream(walk, app);
    } else if (event == RESTART) {
        host_destroy(walk->host);
        start(walk);
    }
    reload();
}

static void take_walk(uint64_t seed)
{
    struct walk walk = {seed, {{0}, {1, 1, 1}, {0}, {-12, -12}}};
    ck_assert_int_eq(make_parents("otolith/otolith.conf", NULL), 0);
    for (int app = 0; app < APPS; app++) { /* Each block has whole cycles, so it can be repeated. */
        walk.tones[app] = make_floats(FRAMES);
        for (int i = 0; i < FRAMES; i++)
            walk.tones[app][i] = TONE_LEVEL * (float)sin(2 * M_PI * tones_hz[app] * i / RATE);
    }
    for (int output = 0; output < OUTPUTS; output++)
        write_correction(&walk, output);
    write_settings(&walk, false);
    start(&walk);
    walk.output = 1; /* Each correction has been in use once. */
    switch_output(&walk);
    for (int step = 0; step < STEPS; step++) {
        listen(&walk);
        do_something(&walk);
    }
    host_destroy(walk.host);
}

START_TEST(no_stream_is_ever_over_its_level)
{
    for (uint64_t seed = 0; seed < WALKS; seed++)
        take_walk(seed);
}
END_TEST

SUITE("levels", no_stream_is_ever_over_its_level)
