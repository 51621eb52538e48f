/* `otolith test`: bursts of noise from each loudspeaker of 7.1, and then round the head. */
#include "setup/outlet.h"
#include "setup/system.h"
#include "text/unicode.h"

#define ORBIT_STOPS 8 /* one turn lasts as long as this many loudspeakers */
#define BURSTS_A_SECOND 3.0

enum { MOST_STOPS = 64 };

struct stop {
    otolith_channel channel;
    const char *name;
};

static const struct stop tour[] = {
    {OTOLITH_FRONT_LEFT, "Front left"},   {OTOLITH_FRONT_CENTRE, "Centre"},
    {OTOLITH_FRONT_RIGHT, "Front right"}, {OTOLITH_SIDE_RIGHT, "Side right"},
    {OTOLITH_REAR_RIGHT, "Rear right"},   {OTOLITH_REAR_LEFT, "Rear left"},
    {OTOLITH_SIDE_LEFT, "Side left"},     {OTOLITH_LFE, "Subwoofer"},
};

struct check {
    struct outlet outlet;
    double seconds; /* at each loudspeaker */
    bool as_json;
    struct stop stops[MOST_STOPS];
    size_t stop_count;
    uint64_t random;
    double low;
};

/* Bursts are easier to place than a steady sound, and the treble tells front from back. */
static void make_bursts(struct check *check, double into_seconds, double seconds, float *out)
{
    const double burst_seconds = seconds / fmax(1, rint(seconds * BURSTS_A_SECOND));
    for (int i = 0; i < PLAYER_BLOCK_FRAMES; i++) {
        const double phase =
            fmod(into_seconds + (double)i / PLAYER_RATE, burst_seconds) / burst_seconds;
        const double white = 2 * random_uniform(&check->random) - 1;
        check->low += 0.08 * (white - check->low);
        out[i] = (float)((0.06 * white + 0.4 * check->low) *
                         clamp(fmin(phase * 40, (0.75 - phase) * 8), 0, 1));
    }
}

static void tell_as_json(const char *channel, double azimuth_deg)
{
    cJSON *line = cJSON_CreateObject();
    cJSON_AddStringToObject(line, "channel", channel);
    cJSON_AddNumberToObject(line, "azimuth", rint(remainder(azimuth_deg, 360)));
    print_json(line);
}

static void tell_of_orbit(const struct check *check, long eighths)
{
    static const char *const names[] = {"in front", "front left",   "left",  "behind left",
                                        "behind",   "behind right", "right", "front right"};
    if (check->as_json)
        tell_as_json("", 45.0 * (double)eighths);
    else
        printf("  %s\n", names[(size_t)eighths % COUNT_OF(names)]);
}

static void tell_of_stop(const struct check *check, const struct stop *stop)
{
    const struct speaker speaker = layout_speaker(
        &check->outlet.layout, (unsigned)layout_find(&check->outlet.layout, (int)stop->channel));
    const double azimuth_deg = degrees(speaker.azimuth_rad);
    if (check->as_json)
        tell_as_json(channel_name(stop->channel), azimuth_deg);
    else if (azimuth_deg == 0)
        printf("  %-12s %s\n", stop->name,
               speaker.is_lfe ? "a low rumble in both ears" : "straight ahead");
    else
        printf("  %-12s %.0f degrees to the %s\n", stop->name, fabs(azimuth_deg),
               azimuth_deg > 0 ? "left" : "right");
}

static int play(struct check *check, otolith_channel channel, double seconds, bool orbiting,
                otolith_error *error)
{
    long said = -1;
    int result = 0;
    for (long block = 0; result == 0 && !stop_requested; block++) {
        const double into = (double)block * PLAYER_BLOCK_FRAMES / PLAYER_RATE;
        float samples[PLAYER_BLOCK_FRAMES];
        if (into >= seconds)
            break;
        make_bursts(check, into, seconds, samples);
        if (orbiting && said != lround(8 * into / seconds))
            tell_of_orbit(check, said = lround(8 * into / seconds));
        fflush(stdout);
        result = outlet_play(&check->outlet, channel, samples, error);
    }
    return result;
}

static int visit_speakers(struct check *check, otolith_error *error)
{
    int result = 0;
    if (!check->as_json)
        puts("Put on headphones. The sound should come from:");
    for (size_t i = 0; result == 0 && !stop_requested && i < check->stop_count; i++) {
        tell_of_stop(check, &check->stops[i]);
        result = play(check, check->stops[i].channel, check->seconds, false, error);
    }
    return result;
}

static void choose_stops(struct check *check, const char *list)
{
    check->stop_count = 0;
    for (const char *at = list; at; at = strchr(at, ',') ? strchr(at, ',') + 1 : NULL) {
        char name[16];
        format_text(name, sizeof name, "%.*s", (int)strcspn(at, ","), at);
        const struct stop *stop = tour;
        while (stop < tour + COUNT_OF(tour) && !same_name(name, channel_name(stop->channel)))
            stop++;
        if (stop == tour + COUNT_OF(tour) || check->stop_count == MOST_STOPS)
            usage_error("--only takes up to %d of FL, FC, FR, SR, RR, RL, SL and LFE, with commas "
                        "between them, and not '%s'",
                        MOST_STOPS, name);
        check->stops[check->stop_count++] = *stop;
    }
}

static int circle_head(struct check *check, otolith_error *error)
{
    const double seconds = ORBIT_STOPS * check->seconds;
    if (!check->as_json)
        puts("Now once round your head, to the left:");
    const int result = outlet_orbit(&check->outlet, 360 / seconds, error);
    return result < 0 ? result : play(check, OTOLITH_FRONT_CENTRE, seconds, true, error);
}

int command_test(struct words *words)
{
    const char *device = take_option(words, "--device"), *only = take_option(words, "--only");
    struct check check = {.seconds = take_number(words, "--seconds", UNIT_SECONDS, 0.1, 60, 1)};
    otolith_settings settings = {0};
    otolith_error error;
    check.as_json = take_flag(words, "--json");
    choose_stops(&check, only ? only : "FL,FC,FR,SR,RR,RL,SL,LFE");
    take_settings(words, SCOPE_ANY, &settings);
    int result = outlet_open(&check.outlet, device, &settings, &error);
    if (result == 0)
        result = visit_speakers(&check, &error);
    if (result == 0 && !stop_requested && !only)
        result = circle_head(&check, &error);
    outlet_close(&check.outlet, result == 0);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}
