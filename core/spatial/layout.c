#include "spatial/layout.h"

/* Each ear hears every loudspeaker. What two channels share adds up by as much as 6 dB, and what
 * they do not by 3 dB, so this keeps stereo music as loud as it is without us. */
#define SHARED_GAIN 0.6f
#define HALF 0.70710678f
#define SURROUND_DEG 110

static const struct {
    const char *name;
    float azimuth_deg, elevation_deg, downmix[EARS];
} places[CHANNEL_KINDS] = {
    [OTOLITH_MONO] = {"MONO", 0, 0, {1, 1}},
    [OTOLITH_FRONT_LEFT] = {"FL", 30, 0, {1, 0}},
    [OTOLITH_FRONT_RIGHT] = {"FR", -30, 0, {0, 1}},
    [OTOLITH_FRONT_CENTRE] = {"FC", 0, 0, {HALF, HALF}},
    [OTOLITH_LFE] = {"LFE", 0, 0, {SHARED_GAIN, SHARED_GAIN}},
    [OTOLITH_REAR_LEFT] = {"RL", 135, 0, {HALF, 0}},
    [OTOLITH_REAR_RIGHT] = {"RR", -135, 0, {0, HALF}},
    [OTOLITH_SIDE_LEFT] = {"SL", 90, 0, {HALF, 0}},
    [OTOLITH_SIDE_RIGHT] = {"SR", -90, 0, {0, HALF}},
    [OTOLITH_TOP_FRONT_LEFT] = {"TFL", 45, 30, {HALF, 0}},
    [OTOLITH_TOP_FRONT_RIGHT] = {"TFR", -45, 30, {0, HALF}},
    [OTOLITH_TOP_REAR_LEFT] = {"TRL", 135, 30, {HALF, 0}},
    [OTOLITH_TOP_REAR_RIGHT] = {"TRR", -135, 30, {0, HALF}},
    [OTOLITH_REAR_CENTRE] = {"RC", 180, 0, {0.5f, 0.5f}},
    [OTOLITH_FRONT_LEFT_OF_CENTRE] = {"FLC", 15, 0, {0.92f, 0.38f}},
    [OTOLITH_FRONT_RIGHT_OF_CENTRE] = {"FRC", -15, 0, {0.38f, 0.92f}},
    [OTOLITH_WIDE_LEFT] = {"FLW", 60, 0, {1, 0}},
    [OTOLITH_WIDE_RIGHT] = {"FRW", -60, 0, {0, 1}},
    [OTOLITH_TOP_SIDE_LEFT] = {"TSL", 90, 45, {HALF, 0}},
    [OTOLITH_TOP_SIDE_RIGHT] = {"TSR", -90, 45, {0, HALF}},
    [OTOLITH_TOP_FRONT_CENTRE] = {"TFC", 0, 30, {0.5f, 0.5f}},
    [OTOLITH_TOP_REAR_CENTRE] = {"TRC", 180, 30, {0.5f, 0.5f}},
    [OTOLITH_TOP_CENTRE] = {"TC", 0, 90, {0.5f, 0.5f}},
    [OTOLITH_BOTTOM_FRONT_LEFT] = {"BFL", 45, -30, {HALF, 0}},
    [OTOLITH_BOTTOM_FRONT_RIGHT] = {"BFR", -45, -30, {0, HALF}},
    [OTOLITH_BOTTOM_FRONT_CENTRE] = {"BFC", 0, -30, {0.5f, 0.5f}},
    [OTOLITH_LEFT_EAR] = {"BIL", 90, 0, {1, 0}},
    [OTOLITH_RIGHT_EAR] = {"BIR", -90, 0, {0, 1}},
    /* In plain stereo, a sound field is heard by two microphones that face left and right. */
    [OTOLITH_AMBISONIC] = {"ACN0", 0, 0, {HALF, HALF}},
    {"ACN1", 0, 0, {0.5f, -0.5f}},
    /* clang-format off */
    {.name = "ACN2"}, {.name = "ACN3"}, {.name = "ACN4"}, {.name = "ACN5"}, {.name = "ACN6"},
    {.name = "ACN7"}, {.name = "ACN8"}, {.name = "ACN9"}, {.name = "ACN10"}, {.name = "ACN11"},
    {.name = "ACN12"}, {.name = "ACN13"}, {.name = "ACN14"}, {.name = "ACN15"}, {.name = "ACN16"},
    {.name = "ACN17"}, {.name = "ACN18"}, {.name = "ACN19"}, {.name = "ACN20"}, {.name = "ACN21"},
    {.name = "ACN22"}, {.name = "ACN23"}, {.name = "ACN24"},
    /* clang-format on */
};

const char *channel_name(otolith_channel channel)
{
    return places[channel].name;
}

int channel_from_name(const char *name)
{
    static const struct {
        const char *name;
        otolith_channel nearest;
    } others[] = {
        {"RLC", OTOLITH_REAR_LEFT},      {"RRC", OTOLITH_REAR_RIGHT},
        {"FLH", OTOLITH_TOP_FRONT_LEFT}, {"FRH", OTOLITH_TOP_FRONT_RIGHT},
        {"LFE2", OTOLITH_LFE},
    };
    for (int channel = 0; channel < CHANNEL_KINDS; channel++)
        if (strcmp(name, places[channel].name) == 0)
            return channel;
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (strcmp(name, others[i].name) == 0)
            return (int)others[i].nearest;
    return -1;
}

bool layout_standard(struct layout *layout, unsigned count)
{
    static const char *const names[OTOLITH_MAX_CHANNELS + 1][OTOLITH_MAX_CHANNELS] = {
        [1] = {"MONO"},
        [2] = {"FL", "FR"},
        [3] = {"FL", "FR", "LFE"},
        [4] = {"FL", "FR", "RL", "RR"},
        [5] = {"FL", "FR", "FC", "RL", "RR"},
        [6] = {"FL", "FR", "FC", "LFE", "RL", "RR"},
        [7] = {"FL", "FR", "FC", "LFE", "RC", "SL", "SR"},
        [8] = {"FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR"},
        [12] = {"FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR", "TFL", "TFR", "TRL", "TRR"},
    };
    if (count > OTOLITH_MAX_CHANNELS || !names[count][0])
        return false;
    *layout = (struct layout){.count = count};
    for (unsigned i = 0; i < count; i++)
        layout->channels[i] = (otolith_channel)channel_from_name(names[count][i]);
    return true;
}

bool layout_in_alsa_order(struct layout *layout, unsigned count)
{
    /* ALSA has the rears before the centre and the LFE, where a WAV file has them after. */
    static const otolith_channel middle[] = {OTOLITH_REAR_LEFT, OTOLITH_REAR_RIGHT,
                                             OTOLITH_FRONT_CENTRE, OTOLITH_LFE,
                                             OTOLITH_REAR_CENTRE};
    if (!layout_standard(layout, count))
        return false;
    for (unsigned i = 2; count > 4 && i < count && i < (count == 7 ? 7u : 6u); i++)
        layout->channels[i] = middle[i - 2];
    return true;
}

int layout_take(struct layout *layout, unsigned count, const otolith_channel *given,
                otolith_error *error)
{
    if (!given && layout_standard(layout, count))
        return 0;
    if (!given || count < 1 || count > MOST_CHANNELS)
        return FAIL(
            error, -EINVAL,
            "there is no layout of %u channels (legal: 1 to 8, or 12; or up to %d that are named)",
            count, MOST_CHANNELS);
    unsigned others = 0;
    for (*layout = (struct layout){0}; layout->count < count; layout->count++) {
        if ((unsigned)given[layout->count] >= CHANNEL_KINDS)
            return FAIL(error, -EINVAL, "channel %u of the layout is not an otolith_channel",
                        layout->count);
        layout->channels[layout->count] = given[layout->count];
        others += !channel_is_ambisonic(given[layout->count]);
    }
    if (others < count && others > MOST_BESIDE_AMBISONICS)
        return FAIL(error, -EINVAL, "the layout has %u channels beside ambisonics; the limit is %d",
                    others, MOST_BESIDE_AMBISONICS);
    return 0;
}

static bool has(const struct layout *layout, otolith_channel channel)
{
    for (unsigned i = 0; i < layout->count; i++)
        if (layout->channels[i] == channel)
            return true;
    return false;
}

static bool is_ear(otolith_channel channel)
{
    return channel == OTOLITH_LEFT_EAR || channel == OTOLITH_RIGHT_EAR;
}

/* Where a stream's channels are mixed into one, a sound field gives its omnidirectional channel. */
static float gain_of(otolith_channel channel)
{
    if (channel_is_ambisonic(channel))
        return channel == OTOLITH_AMBISONIC ? 1 : 0;
    return channel == OTOLITH_MONO ? 1 : SHARED_GAIN;
}

struct speaker layout_speaker(const struct layout *layout, unsigned index)
{
    otolith_channel channel = layout->channels[index];
    if (layout->count == 1 && channel == OTOLITH_FRONT_CENTRE)
        channel = OTOLITH_MONO;
    const bool surround = channel >= OTOLITH_REAR_LEFT && channel <= OTOLITH_SIDE_RIGHT;
    const bool one_pair = !has(layout, OTOLITH_REAR_LEFT) || !has(layout, OTOLITH_SIDE_LEFT);
    float azimuth_deg = places[channel].azimuth_deg;
    if (surround && one_pair)
        azimuth_deg = copysignf(SURROUND_DEG, azimuth_deg);
    return (struct speaker){
        (float)radians(azimuth_deg),
        (float)radians(places[channel].elevation_deg),
        gain_of(channel),
        {places[channel].downmix[LEFT], places[channel].downmix[RIGHT]},
        channel == OTOLITH_LFE,
        is_ear(channel)                  ? ROUTE_EARS
        : layout->room_only >> index & 1 ? ROUTE_ROOM
                                         : ROUTE_PLACED,
    };
}

int layout_find(const struct layout *layout, int channel)
{
    for (unsigned c = 0; c < layout->count; c++)
        if ((int)layout->channels[c] == channel)
            return (int)c;
    return -1;
}
