#include "fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/files.h"

enum { FRAMES = 640 };

const char *file_of(const uint8_t *data, size_t size)
{
    static int fd = -1;
    static char name[32];
    if (fd < 0)
        format_text(name, sizeof name, "/proc/self/fd/%d", fd = memfd_create("input", 0));
    if (ftruncate(fd, 0) != 0 || pwrite(fd, data, size, 0) != (ssize_t)size)
        abort();
    return name;
}

void play(otolith_engine *engine, otolith_stream *stream)
{
    float in[FRAMES], ears[EARS][FRAMES];
    uint64_t random = 1;
    for (int i = 0; i < FRAMES; i++)
        in[i] = (float)random_uniform(&random) - 0.5f;
    if (stream)
        otolith_stream_feed(stream, (const float *const[OTOLITH_MAX_CHANNELS]){in, in});
    otolith_engine_render(engine, ears[LEFT], ears[RIGHT], FRAMES);
    for (int i = 0; i < FRAMES; i++)
        if (!(fabsf(ears[LEFT][i]) <= 1 && fabsf(ears[RIGHT][i]) <= 1))
            abort();
}

void play_with(const char *key, const char *value, const char *ambience)
{
    otolith_error error = {0};
    otolith_settings *settings = otolith_settings_create();
    otolith_settings_set(settings, "room", "off", NULL);
    otolith_settings_set(settings, key, value, NULL);
    otolith_engine *engine = otolith_engine_create(OTOLITH_MIN_RATE, settings, &error);
    otolith_stream *stream = !engine ? NULL
                             : ambience
                                 ? otolith_ambience_create(engine, ambience, settings, &error)
                                 : otolith_stream_create(engine, 1, NULL, settings, &error);
    if (stream)
        play(engine, ambience ? NULL : stream);
    else if (!error.message[0])
        abort();
    otolith_engine_destroy(engine);
    otolith_settings_destroy(settings);
}
