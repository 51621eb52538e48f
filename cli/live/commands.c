/* The commands that talk to running hosts, with their help. */
#include "live/live.h"

/* clang-format off */
const struct command live_commands[] = {
    {"list", "list [--json]",
     "show what is playing, where, and what is remembered",
     "Examples:\n"
     "  otolith list\n"
     "  otolith list --json | jq '.streams[].app'\n",
     command_list},
    {"place", "place APP|ID [WORD] [KEY=VALUE...]",
     "move an app now, and remember it",
     "APP is the app's name, its binary or a glob, in any case; it need not be running.\n"
     "WORD is front, left, right, behind, above, below, front-left, front-right,\n"
     "behind-left or behind-right, and may stand anywhere. KEY=default takes a setting back.\n"
     "KEY+=N and KEY-=N step a number, and KEY=toggle flips a switch.\n\n"
     "Examples:\n"
     "  otolith place discord left\n"
     "  otolith place 'fire*' azimuth=-40 distance=2m gain=-3dB\n"
     "  otolith place mpv orbit=30\n"
     "  otolith place discord mute=toggle\n",
     command_place},
    {"forget", "forget APP|ID\nforget --scene",
     "drop what 'place' or 'set' remembered",
     "APP is a glob only if it has * or ? in it.\n\n"
     "Examples:\n"
     "  otolith forget discord\n"
     "  otolith forget '*'\n",
     command_forget},
    {"set", "set KEY=VALUE...",
     "change the scene in every host, and remember it",
     "KEY+=N and KEY-=N step a number, and KEY=toggle flips a switch. They start from what\n"
     "you hear, so they change the output in use if it has a value of its own.\n\n"
     "Examples:\n"
     "  otolith set room=living\n"
     "  otolith set bass+=2\n"
     "  otolith set hrtf=~/my-head.sofa headphones=~/ParametricEQ.txt\n"
     "  otolith set room=default\n",
     command_set},
    {"get", "get [KEY] [--app APP] [--json]",
     "show the scene's settings, or an app's",
     "Examples:\n"
     "  otolith get room\n"
     "  otolith get azimuth --app mpv\n",
     command_get},
    {"preset", "preset list [--json]\npreset save|use|remove NAME",
     "keep the scene and the apps' settings under a name, and switch",
     "A preset that you save holds all that 'set' and 'place' have remembered. The built-in\n"
     "music, film and game change only the room and the aids. No preset touches an output's\n"
     "own settings. 'preset use previous' takes the last switch back.\n\n"
     "Examples:\n"
     "  otolith preset save evening\n"
     "  otolith preset use film\n"
     "  otolith preset use previous\n",
     command_preset, (const char *const[]){"list", "save", "use", "remove", NULL}},
    {0},
};
/* clang-format on */
