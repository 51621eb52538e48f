/* Otolith: spatial audio for headphones.
 *
 * An engine renders any number of streams to two ears. Each stream has a place, and each of its
 * channels is a virtual loudspeaker there.
 *
 *     otolith_error error;
 *     otolith_settings *settings = otolith_settings_create();
 *     otolith_settings_set(settings, "azimuth", "60", &error);
 *
 *     otolith_engine *engine = otolith_engine_create(48000, settings, &error);
 *     otolith_stream *stream = otolith_stream_create(engine, 1, NULL, settings, &error);
 *
 *     while (playing) {
 *         otolith_stream_feed(stream, planes);
 *         otolith_engine_render(engine, left, right, frames);
 *     }
 *     otolith_engine_destroy(engine);
 *     otolith_settings_destroy(settings);
 *
 * Space. The listener is at the origin; x is front, y left and z up, in metres. Azimuth is 0 in
 * front and positive to the left. Elevation is positive up.
 *
 * Threads. Every function is marked Control or Audio. Control functions may allocate and read
 * files. Audio functions never allocate, lock or make a system call. One thread at a time may be
 * in an engine's Control functions, and one in its Audio functions; the two run freely at once.
 *
 * Changes. A change never clicks. Once its function has returned, it starts to be heard within 128
 * frames, plus the engine's latency. There are four exceptions.
 * - A change that needs a new voice, room or headphone filter is a cross-fade. If the last such
 *   cross-fade is still going on, it waits for that, for up to 0.15 s.
 * - While the head turns, a stream's level in the room follows within 0.03 s.
 * - An ambience is made in overlapping frames, and follows a change within 0.07 s.
 * - With `doppler`, a stream's changes travel with its sound, and take up to twice its delay more.
 *
 * Errors. A function that can fail returns 0 or a negative errno, or else a pointer or NULL. It
 * describes the cause in `error`, which may be NULL, and has changed nothing.
 */
#ifndef OTOLITH_H
#define OTOLITH_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef OTOLITH_API
#define OTOLITH_API __attribute__((visibility("default")))
#endif

#define OTOLITH_MIN_RATE 8000
#define OTOLITH_MAX_RATE 192000
#define OTOLITH_MAX_CHANNELS 12        /* in a stream that is made without a layout */
#define OTOLITH_MAX_LAYOUT_CHANNELS 32 /* in a stream that is made with one */

typedef struct otolith_settings otolith_settings;
typedef struct otolith_engine otolith_engine;
typedef struct otolith_stream otolith_stream;

typedef struct otolith_error {
    int code;          /* a negative errno */
    char key[32];      /* the setting at fault, or empty */
    char message[732]; /* one line for a person */
} otolith_error;

/* The loudspeaker that a channel plays from, with its azimuth in degrees. */
typedef enum otolith_channel {
    OTOLITH_MONO,            /* 0 */
    OTOLITH_FRONT_LEFT,      /* 30 */
    OTOLITH_FRONT_RIGHT,     /* -30 */
    OTOLITH_FRONT_CENTRE,    /* 0 */
    OTOLITH_LFE,             /* low-passed, to both ears */
    OTOLITH_REAR_LEFT,       /* 135, or 110 in a layout without sides */
    OTOLITH_REAR_RIGHT,      /* the mirror of that */
    OTOLITH_SIDE_LEFT,       /* 90, or 110 in a layout without rears */
    OTOLITH_SIDE_RIGHT,      /* the mirror of that */
    OTOLITH_TOP_FRONT_LEFT,  /* 45, and 30 up */
    OTOLITH_TOP_FRONT_RIGHT, /* -45, and 30 up */
    OTOLITH_TOP_REAR_LEFT,   /* 135, and 30 up */
    OTOLITH_TOP_REAR_RIGHT,  /* -135, and 30 up */
    OTOLITH_REAR_CENTRE,     /* 180 */

    OTOLITH_FRONT_LEFT_OF_CENTRE,  /* 15 */
    OTOLITH_FRONT_RIGHT_OF_CENTRE, /* -15 */
    OTOLITH_WIDE_LEFT,             /* 60 */
    OTOLITH_WIDE_RIGHT,            /* -60 */
    OTOLITH_TOP_SIDE_LEFT,         /* 90, and 45 up */
    OTOLITH_TOP_SIDE_RIGHT,        /* -90, and 45 up */
    OTOLITH_TOP_FRONT_CENTRE,      /* 0, and 30 up */
    OTOLITH_TOP_REAR_CENTRE,       /* 180, and 30 up */
    OTOLITH_TOP_CENTRE,            /* overhead */
    OTOLITH_BOTTOM_FRONT_LEFT,     /* 45, and 30 down */
    OTOLITH_BOTTOM_FRONT_RIGHT,    /* -45, and 30 down */
    OTOLITH_BOTTOM_FRONT_CENTRE,   /* 0, and 30 down */
    OTOLITH_LEFT_EAR,              /* straight to that ear, however the head turns */
    OTOLITH_RIGHT_EAR,

    /* Ambisonics up to the fourth order, as AmbiX has it: the channel with ACN number n is
     * OTOLITH_AMBISONIC + n, normalised by SN3D. Placing the stream turns the whole sound field. */
    OTOLITH_AMBISONIC,
    OTOLITH_AMBISONIC_LAST = OTOLITH_AMBISONIC + 24,
} otolith_channel;

/* The library's version, such as "0.2.0". Any thread. */
OTOLITH_API const char *otolith_version(void);

/* Settings are a set of changes, by the names that `otolith get` and otolith.conf(5) list. An
 * engine takes the scene's keys from a set and a stream takes its own, so one set can serve
 * both. Neither keeps the set. */

/* Control. Returns an empty set, or NULL without memory. */
OTOLITH_API otolith_settings *otolith_settings_create(void);

/* Control. Accepts NULL. */
OTOLITH_API void otolith_settings_destroy(otolith_settings *settings);

/* Control. A value may carry its unit ("-6 dB"), and "default" restores the default. A file name
 * is relative to the working directory. Returns -EINVAL for an unknown key or an illegal value. */
OTOLITH_API int otolith_settings_set(otolith_settings *settings, const char *key, const char *value,
                                     otolith_error *error);

/* Control. `rate_hz` is OTOLITH_MIN_RATE to OTOLITH_MAX_RATE; `settings` may be NULL. */
OTOLITH_API otolith_engine *
otolith_engine_create(unsigned rate_hz, const otolith_settings *settings, otolith_error *error);

/* Control, once the audio thread has stopped. Destroys the engine's streams too. Accepts NULL. */
OTOLITH_API void otolith_engine_destroy(otolith_engine *engine);

/* Control. Changes the scene keys that `settings` holds, and keeps the others. */
OTOLITH_API int otolith_engine_configure(otolith_engine *engine, const otolith_settings *settings,
                                         otolith_error *error);

/* Control, and quick enough for every report of a tracker. Yaw is positive to the left, pitch
 * with the nose up, and roll with the right ear down. Returns -EINVAL unless all are finite. */
OTOLITH_API int otolith_engine_turn_head(otolith_engine *engine, double yaw_deg, double pitch_deg,
                                         double roll_deg);

/* Control. Something that works less well than asked for, in words for the user, or NULL. */
OTOLITH_API const char *otolith_engine_warning(const otolith_engine *engine);

/* Control. Frees what the audio thread has finished with. Configuring an engine or a stream
 * does so too; call this now and then to get memory back sooner. */
OTOLITH_API void otolith_engine_collect(otolith_engine *engine);

/* Any thread. The frames by which output lags input. It depends on the rate alone. */
OTOLITH_API unsigned otolith_engine_latency(const otolith_engine *engine);

/* Audio. Renders any number of frames; how the audio is cut into calls changes only its rounding,
 * though multiples of 128 frames cost least. The output is always finite and within full scale. */
OTOLITH_API void otolith_engine_render(otolith_engine *engine, float *left, float *right,
                                       size_t frames);

/* Audio. False once all that was fed has come out, the room's tail included. */
OTOLITH_API bool otolith_engine_sounding(const otolith_engine *engine);

/* Audio. Drops all sound under way, as after a seek. Places and settings stay. */
OTOLITH_API void otolith_engine_reset(otolith_engine *engine);

/* Control. `channels` is 1 to OTOLITH_MAX_LAYOUT_CHANNELS. A NULL `layout` means the order of WAV
 * files: mono, stereo, 2.1, quad, 5.0, 5.1, 6.1, 7.1 or 7.1.4. `settings` may be NULL. */
OTOLITH_API otolith_stream *otolith_stream_create(otolith_engine *engine, unsigned channels,
                                                  const otolith_channel *layout,
                                                  const otolith_settings *settings,
                                                  otolith_error *error);

/* Control. A stream without input that plays endless noise: `model` is "rain", "wind", "sea",
 * "whoosh", or a file from `otolith ambience analyse`. */
OTOLITH_API otolith_stream *otolith_ambience_create(otolith_engine *engine, const char *model,
                                                    const otolith_settings *settings,
                                                    otolith_error *error);

/* Control, once the audio thread has stopped feeding the stream and has rendered what it fed.
 * The stream's tail still plays out. Accepts NULL. */
OTOLITH_API void otolith_stream_destroy(otolith_stream *stream);

/* Control. Changes the stream keys that `settings` holds, and keeps the others. */
OTOLITH_API int otolith_stream_configure(otolith_stream *stream, const otolith_settings *settings,
                                         otolith_error *error);

/* Control. The same as setting x, y and z. Returns -EINVAL for a place that is not finite or is
 * past 2000 m. It allocates nothing and is quick enough for every block, with one exception: a
 * stream with `doppler` has delay lines for twice the distance at which they were made (5 m at
 * least), and a move past that builds longer ones. That move can fail as otolith_stream_configure()
 * can. */
OTOLITH_API int otolith_stream_move(otolith_stream *stream, double x_m, double y_m, double z_m);

/* Audio. Gives the next otolith_engine_render() one buffer for each channel, as long as that call
 * asks for. A NULL buffer is silence, and so is a stream that was not fed. Full scale is 1;
 * samples that are not finite, or are past 16, count as 0. */
OTOLITH_API void otolith_stream_feed(otolith_stream *stream, const float *const *planes);

/* Control. The channel's greatest input since the last call, for a meter. */
OTOLITH_API float otolith_stream_take_peak(otolith_stream *stream, unsigned channel);

#ifdef __cplusplus
}
#endif

#endif
