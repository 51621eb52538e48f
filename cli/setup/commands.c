/* The commands that set Otolith up and check it, with their help. */
#include "setup/system.h"

/* clang-format off */
const struct command setup_commands[] = {
    {"test", "test [KEY=VALUE...] [--device PCM] [--seconds N] [--only CHANNELS] [--json]",
     "play a sound from each loudspeaker, then round the head",
     "Use it to check that left is left, and to compare heads and rooms. It sounds as an app\n"
     "does, with the correction and the other settings of the output in use. Settings that\n"
     "you give apply to this run only. --seconds is the time at each loudspeaker; the default\n"
     "is 1. --device names an ALSA PCM to play to instead. --only plays just a list of\n"
     "loudspeakers, such as FL,FR. --json prints a line for each direction.\n\n"
     "Examples:\n"
     "  otolith test\n"
     "  otolith test hrtf=~/my-head.sofa\n",
     command_test},
    {"doctor", "doctor [--json]",
     "find out why there is no sound, and how to fix it",
     "It checks the installation, your settings and the running programs, and gives a fix\n"
     "for each thing that is wrong. It exits with 1 if it finds a fault; a warning alone\n"
     "does not count. --json prints the findings for a program to read.\n\n"
     "Example:\n"
     "  otolith doctor\n",
     command_doctor},
    {"enable", "enable [--target SINK] [--no-follow] [--no-claim] [--alsa]",
     "turn Otolith on for your headphones",
     "With PipeWire, Otolith then becomes the default output whenever you use headphones,\n"
     "and steps aside for loudspeakers. If the present output does not say what it is,\n"
     "it counts as headphones from now on, unless you give --no-claim.\n\n"
     "--target keeps Otolith on that sink for as long as the sink is there. --no-follow\n"
     "makes Otolith the default once, and keeps it on one output, whatever that is.\n\n"
     "Without PipeWire, or with --alsa, it makes Otolith ALSA's default output by adding a\n"
     "block to ~/.asoundrc.\n\n"
     "Example:\n"
     "  otolith enable\n",
     command_enable},
    {"disable", "disable",
     "put back all that 'enable' changed",
     "The sound goes straight to the output that you are using. Your settings and the\n"
     "places of your apps are kept.\n\n"
     "Example:\n"
     "  otolith disable\n",
     command_disable},
    {"toggle", "toggle [--target SINK] [--no-follow] [--no-claim] [--alsa]",
     "turn Otolith off if it is on, and on if it is off",
     "It is meant for a key or a panel's button. The options are those of 'enable'.\n\n"
     "Example:\n"
     "  otolith toggle\n",
     command_toggle},
    {"status", "status [--json] [--follow]",
     "say in one line what Otolith is doing",
     "--follow stays, and prints another line for each change. --json also gives the output,\n"
     "the preset, the room and the tone.\n\n"
     "Examples:\n"
     "  otolith status\n"
     "  otolith status --json | jq .enabled\n",
     command_status},
    {"device", "device [NAME] [--json]\ndevice NAME KEY=VALUE...\ndevice NAME --use|--forget",
     "list the outputs, or give one its own settings",
     "The list says whether each output counts as headphones, and why. NAME is an output's\n"
     "name or description, or a glob for either; it need not be connected. KEY is 'kind' or\n"
     "any setting of the scene. It is remembered for that output, where it wins over 'set'.\n"
     "KEY=default takes one setting back, and --forget takes all of them back.\n"
     "KEY+=N, KEY-=N and KEY=toggle work as they do for 'set'. --use makes it the output, as a\n"
     "sound menu does.\n\n"
     "Examples:\n"
     "  otolith device\n"
     "  otolith device '*WH-1000*' headphones=~/ParametricEQ.txt\n"
     "  otolith device 'USB Audio DAC' kind=headphones\n",
     command_device},
    {"serve", "serve [--target SINK]",
     "run the PipeWire sink in the foreground",
     "This is what 'enable' and the systemd unit start. With --target, it plays to that\n"
     "sink and never changes the default output.\n\n"
     "Example:\n"
     "  otolith serve --target alsa_output.usb-headphones\n",
     command_serve},
    {0},
};
/* clang-format on */
