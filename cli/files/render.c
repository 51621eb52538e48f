/* The commands that make files: render, room and ambience. */
#include "ambience/model.h"
#include "common/player.h"
#include "dsp/kernels.h"
#include "files/scene.h"
#include "room/room.h"

/* Takes the output's name and the settings, and renders one sound. */
static int render_one(struct words *words, struct scene_sound sound, const char *source,
                      struct output output)
{
    struct scene scene = {.count = 1};
    otolith_error error;
    format_text(sound.source, sizeof sound.source, "%s", source);
    output.path = take_output_name(words, "the output file");
    take_settings(words, SCOPE_ANY, &scene.settings);
    sound.settings = scene.settings;
    if (!(scene.sounds = malloc(sizeof sound)))
        return report_no_memory();
    *scene.sounds = sound;
    return scene_render(&scene, output, sound.is_ambience, &error) < 0 ? report(&error)
                                                                       : EXIT_SUCCESS;
}

static int command_render(struct words *words)
{
    struct output output = take_output_options(words);
    const char *scene_path = take_option(words, "--scene");
    if (!scene_path) {
        struct scene_sound sound = {0};
        const char *channels = take_option(words, "--layout");
        if (!format_text(sound.channels, sizeof sound.channels, "%s", channels ? channels : ""))
            usage_error("--layout is too long");
        const double track = take_number(words, "--track", UNIT_NONE, 1, MOST_TRACKS, 0);
        if (track != floor(track))
            usage_error("--track is a whole number");
        sound.track = (unsigned)track;
        return render_one(words, sound, take_word(words, "the input file"), output);
    }

    struct scene scene;
    otolith_settings given = {0}, settings = {0};
    otolith_error error;
    output.path = take_output_name(words, "the output file");
    take_settings(words, SCOPE_ANY, &given);
    if (scene_read(&scene, scene_path, &error) < 0)
        return report(&error);
    settings_merge(&settings, &scene.settings, SCOPE_ANY);
    settings_merge(&settings, &given, SCOPE_ANY);
    scene.settings = settings;
    return scene_render(&scene, output, false, &error) < 0 ? report(&error) : EXIT_SUCCESS;
}

static int write_sound(const struct sound *sound, struct output output, otolith_error *error)
{
    struct writer writer;
    int result = writer_open(&writer, output, sound->channels, false, error);
    for (size_t at = 0; result == 0 && at < sound->frames; at += BLOCK_FRAMES) {
        const float *planes[EARS * EARS];
        for (unsigned c = 0; c < sound->channels; c++)
            planes[c] = sound_channel(sound, c) + at;
        result = writer_write(&writer, planes, min_size(BLOCK_FRAMES, sound->frames - at), error);
    }
    return writer_close(&writer, result, error);
}

static int command_room(struct words *words)
{
    struct output output = take_output_options(words);
    otolith_settings settings = {0};
    otolith_error error;
    struct sound response;
    output.path = take_output_name(words, "the output file");
    output.rate_hz = output.rate_hz ? output.rate_hz : 48000;
    take_settings(words, SCOPE_SCENE, &settings);
    settings_resolve(&settings, false);
    if (strcmp(settings_text(&settings, KEY_ROOM), "off") == 0)
        usage_error("room=off has no response to write");

    dsp_init();
    int result = room_response(&response, &settings, output.rate_hz, &error);
    if (result == 0)
        result = write_sound(&response, output, &error);
    sound_free(&response);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}

static int read_recording(void *decoder, float *samples, size_t frames, otolith_error *error)
{
    return decoder_read(decoder, samples, frames, error);
}

static int analyse_file(struct model *model, const char *path, unsigned window_frames,
                        unsigned hop_frames, otolith_error *error)
{
    struct decoded decoded;
    struct decoder *decoder = decoder_open((struct decoder_request){.path = path}, &decoded, error);
    if (!decoder)
        return -EINVAL;
    const struct recording recording = {decoded.channels, decoded.rate_hz, read_recording, decoder};
    const int result = model_analyse(model, &recording, window_frames, hop_frames, error);
    if (result < 0)
        error_prefix(error, "%s", input_name(path));
    decoder_close(decoder);
    return result;
}

static int analyse(struct words *words)
{
    const double window = take_number(words, "--window", UNIT_NONE, 2 * MODEL_SHORTEST_HOP,
                                      MODEL_LONGEST_WINDOW, MODEL_USUAL_WINDOW);
    const double hop =
        take_number(words, "--hop", UNIT_NONE, MODEL_SHORTEST_HOP, window, window / 2);
    if (window != (double)power_of_two_from((size_t)window) || hop != floor(hop))
        usage_error("--window is a power of two, and --hop a whole number");
    const char *in = take_word(words, "the recording"),
               *out = take_output_name(words, "the model's file");
    expect_no_more(words);

    struct model model = {0};
    otolith_error error;
    const bool ok = analyse_file(&model, in, (unsigned)window, (unsigned)hop, &error) == 0 &&
                    model_save(&model, out, &error) == 0;
    model_free(&model);
    return ok ? EXIT_SUCCESS : report(&error);
}

static int play(struct words *words, double seconds)
{
    const char *device = take_option(words, "--device"), *model = take_word(words, "the model");
    otolith_settings settings = {0};
    otolith_error error;
    take_settings(words, SCOPE_ANY, &settings);
    char name[APP_NAME_SIZE];
    format_text(name, sizeof name, "%s", basename(model));
    if (strrchr(name, '.') > name)
        *strrchr(name, '.') = '\0';

    struct player player;
    const struct stream_description description = {name, "ambience", .ambience = model,
                                                   .forced = &settings, .insisted = &settings};
    int result = player_open(&player, "ambience", device, &settings, &error);
    struct host_stream *stream =
        result == 0 ? host_add_stream(player.host, &description, &error) : NULL;
    if (!stream)
        result = -EINVAL;
    while (result == 0 && !stop_requested && (seconds == 0 || player_seconds(&player) < seconds))
        result = player_play_block(&player, &error);
    host_remove_stream(player.host, stream);
    player_close(&player, result == 0);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}

static int command_ambience(struct words *words)
{
    const char *verb = take_word(words, "analyse, render or play");
    if (strcmp(verb, "analyse") == 0 || strcmp(verb, "analyze") == 0)
        return analyse(words);
    const double seconds = take_number(words, "--seconds", UNIT_SECONDS, 0.001, LONGEST_SECONDS, 0);
    if (strcmp(verb, "play") == 0)
        return play(words, seconds);
    if (strcmp(verb, "render") != 0)
        usage_error("unknown action '%s' (legal: analyse, render, play)", verb);
    const struct output output = take_output_options(words);
    return render_one(words, (struct scene_sound){.is_ambience = true, .seconds = seconds},
                      take_word(words, "the model"), output);
}

/* clang-format off */
const struct command file_commands[] = {
    {"render", "render IN OUT [KEY=VALUE...] [OPTION...]\nrender --scene FILE OUT [KEY=VALUE...] [OPTION...]",
     "render files to binaural stereo",
     "IN is an audio file or a film. All but WAV, FLAC, Ogg, AIFF, CAF and MP3 need\n"
     "ffmpeg. OUT may end in .wav, .flac, .aiff or .ogg. Either may be\n"
     "'-', for a pipe. The output is aligned with the input, and includes the room's tail.\n"
     "The settings file and remembered places do not apply.\n\n"
     "Options:\n"
     "  --format F   the output's samples: float (the default), s16, s24 or s32\n"
     "  --rate HZ    the output's rate; the default is the input's\n"
     "  --layout L   the input's channels, if it does not name them: a name such as 5.1,\n"
     "               7.1.4 or 9.1.6, a list such as FL,FR,FC, or ambix or fuma for ambisonics\n"
     "  --track N    which of a film's sound tracks to take, from 1\n\n"
     "Examples:\n"
     "  otolith render film.mkv film-binaural.flac\n"
     "  otolith render forest.wav forest-binaural.flac --layout ambix room=off\n"
     "  otolith render voice.wav - azimuth=60 room=hall | aplay\n"
     "  otolith render --scene storm.conf storm.flac\n",
     command_render},
    {"room", "room OUT.wav [KEY=VALUE...] [--rate HZ] [--format F]",
     "write the room's wet impulse response",
     "Example:\n"
     "  otolith room hall.wav room=hall room_time=2.5\n",
     command_room},
    {"ambience",
     "ambience analyse IN MODEL [--window N] [--hop N]\n"
     "ambience render MODEL OUT [--seconds N] [KEY=VALUE...] [--rate HZ] [--format F]\n"
     "ambience play MODEL [KEY=VALUE...] [--seconds N] [--device PCM]",
     "turn a noisy recording into endless sound around you",
     "MODEL is a file from 'analyse', or a preset: rain, wind, sea or whoosh.\n"
     "Without --seconds, 'render' makes one pass through the model and 'play' never ends.\n\n"
     "Examples:\n"
     "  otolith ambience play rain width=360\n"
     "  otolith ambience analyse stream.flac stream.model\n"
     "  otolith ambience render stream.model hour.flac --seconds 3600 width=180\n",
     command_ambience, (const char *const[]){"analyse", "render", "play", NULL}},
    {0},
};
/* clang-format on */
