#include <locale.h>

#include "cli.h"

/* clang-format off */
const struct command commands[] = {
    {"list", "list [--json]",
     "show what is playing, and where",
     "Examples:\n"
     "  otolith list\n"
     "  otolith list --json | jq '.streams[].app'\n",
     command_list},
    {"place", "place APP|ID [WORD] [KEY=VALUE...]",
     "move an app now, and remember it",
     "APP is the app's name, its binary or a glob, in any case; it need not be running.\n"
     "WORD is front, left, right, behind, above, below, front-left, front-right,\n"
     "behind-left or behind-right. KEY=default takes a setting back.\n\n"
     "Examples:\n"
     "  otolith place discord left\n"
     "  otolith place 'fire*' azimuth=-40 distance=2m gain=-3dB\n"
     "  otolith place mpv orbit=30\n",
     command_place},
    {"forget", "forget APP|ID\nforget --scene",
     "drop what 'place' or 'set' remembered",
     "Examples:\n"
     "  otolith forget discord\n"
     "  otolith forget '*'\n",
     command_forget},
    {"set", "set KEY=VALUE...",
     "change the scene in every host, and remember it",
     "Examples:\n"
     "  otolith set room=living\n"
     "  otolith set hrtf=~/my-head.sofa headphones=~/ParametricEQ.txt\n"
     "  otolith set room=default\n",
     command_set},
    {"get", "get [KEY] [--app APP] [--json]",
     "show the scene's settings, or an app's",
     "Examples:\n"
     "  otolith get room\n"
     "  otolith get azimuth --app mpv\n",
     command_get},
    {"render", "render IN OUT [KEY=VALUE...] [OPTION...]\nrender --scene FILE OUT [KEY=VALUE...] [OPTION...]",
     "render files to binaural stereo",
     "The output is aligned with the input, and includes the tail. '-' is a pipe.\n"
     "The settings file and remembered places do not apply.\n\n"
     "Options:\n"
     "  --format F   float (the default), s16, s24 or s32; OUT may end in .wav, .flac,\n"
     "               .aiff or .ogg\n"
     "  --rate HZ    resample; the default is the input's rate\n"
     "  --layout L   the input's channels, such as FL,FR,FC\n\n"
     "Examples:\n"
     "  otolith render film.flac film-binaural.wav\n"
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
     command_ambience},
    {"track", "track opentrack|osc [OPTION...]",
     "follow a head tracker",
     "Press Enter, or send SIGUSR1, to make the present pose the front.\n\n"
     "Options:\n"
     "  --port N         UDP port: 4242 for opentrack, 4001 for OSC\n"
     "  --bind ADDRESS   listen there, not on 127.0.0.1\n"
     "  --recentre       the first pose is the front\n"
     "  --invert AXES    any of yaw,pitch,roll\n"
     "  --smoothing S    time constant in seconds (0)\n"
     "  --timeout S      glide to the front after this long without data (1; 0 is never)\n"
     "  --object N=APP   ADM-OSC object N moves APP, not the Nth stream of 'list'\n"
     "  --dmax M         metres for an object's distance of 1 (1)\n\n"
     "Examples:\n"
     "  otolith track opentrack --recentre\n"
     "  otolith track osc --port 7000 --invert yaw,roll\n",
     command_track},
    {"mixer", "mixer",
     "see the apps around your head, and drag them",
     "Press ? in the mixer for its keys.\n\n"
     "Example:\n"
     "  otolith mixer\n",
     command_mixer},
    {"test", "test [KEY=VALUE...] [--device PCM] [--seconds N]",
     "play a sound from each loudspeaker, then round the head",
     "--seconds is the time at each loudspeaker (1).\n\n"
     "Examples:\n"
     "  otolith test\n"
     "  otolith test hrtf=~/my-head.sofa\n",
     command_test},
    {"doctor", "doctor",
     "find out why there is no sound, and how to fix it",
     "It exits with 1 if anything is wrong.\n\n"
     "Example:\n"
     "  otolith doctor\n",
     command_doctor},
    {"enable", "enable [--target SINK] [--alsa]",
     "make Otolith the default output",
     "With PipeWire, it starts the sink, which plays to the previous default or to SINK.\n"
     "Without, or with --alsa, it adds a block to ~/.asoundrc.\n\n"
     "Example:\n"
     "  otolith enable\n",
     command_enable},
    {"disable", "disable",
     "put back all that 'enable' changed",
     "Example:\n"
     "  otolith disable\n",
     command_disable},
    {"serve", "serve [--target SINK]",
     "run the PipeWire sink in the foreground",
     "This is what 'enable' and the systemd unit start.\n\n"
     "Example:\n"
     "  otolith serve --target alsa_output.usb-headphones\n",
     command_serve},
    {"help", "help [COMMAND]\nhelp settings [--markdown|--scdoc]",
     "explain a command, or list the settings",
     "Example:\n"
     "  otolith help settings\n",
     command_help},
    {"complete", "complete WORD...",
     "complete the last word of a command line, for shells",
     "Example:\n"
     "  otolith complete place mpv azi\n",
     command_complete},
    {0},
};
/* clang-format on */

int main(int count, char **list)
{
    struct words words = {list + 1, count - 1};
    setlocale(LC_CTYPE, "");
    signal(SIGXFSZ, SIG_IGN); /* A write past the limit then fails like any other. */
    if (count == 2 && (take_flag(&words, "--version") || take_flag(&words, "-V"))) {
        printf("otolith %s\n", otolith_version());
        return EXIT_SUCCESS;
    }
    const bool completing = count > 1 && strcmp(list[1], "complete") == 0 &&
                            !(count == 3 && strcmp(list[2], "--help") == 0);
    if (!completing && (take_flag(&words, "--help") || take_flag(&words, "-h"))) {
        words.count = words.count > 0;
        return command_help(&words);
    }

    const char *name = take_word(&words, "a command");
    const struct command *command = commands;
    while (command->name && strcmp(command->name, name) != 0)
        command++;
    if (!command->name)
        usage_error("unknown command '%s'", name);
    current_command = command;
    const int status = command->run(&words);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    complain("cannot write to standard output");
    return EXIT_FAILURE;
}
