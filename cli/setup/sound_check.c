/* `otolith test`: bursts of noise from each loudspeaker of 7.1, and then round the head. */
#include "setup/outlet.h"
#include "setup/system.h"

#define ORBIT_STOPS 8 /* one turn lasts as long as this many loudspeakers */
#define BURSTS_A_SECOND 3.0

struct check {
    struct outlet outlet;
    double seconds; /* at each loudspeaker */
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

static const char *direction_name(double azimuth_deg)
{
    static const char *const names[] = {"in front", "front left",   "left",  "behind left",
                                        "behind",   "behind right", "right", "front right"};
    return names[(size_t)lround(azimuth_deg / 45 + 8) % COUNT_OF(names)];
}

static int play(struct check *check, otolith_channel channel, double seconds, bool orbiting,
                otolith_error *error)
{
    const char *said = NULL;
    int result = 0;
    for (long block = 0; result == 0 && !stop_requested; block++) {
        const double into = (double)block * PLAYER_BLOCK_FRAMES / PLAYER_RATE;
        float samples[PLAYER_BLOCK_FRAMES];
        if (into >= seconds)
            break;
        make_bursts(check, into, seconds, samples);
        if (orbiting && said != direction_name(360 * into / seconds))
            printf("  %s\n", said = direction_name(360 * into / seconds));
        fflush(stdout);
        result = outlet_play(&check->outlet, channel, samples, error);
    }
    return result;
}

static int visit_speakers(struct check *check, otolith_error *error)
{
    static const struct {
        unsigned channel;
        const char *name;
    } stops[] = {{0, "Front left"}, {2, "Centre"},    {1, "Front right"}, {7, "Side right"},
                 {5, "Rear right"}, {4, "Rear left"}, {6, "Side left"},   {3, "Subwoofer"}};
    struct layout layout;
    layout_standard(&layout, 8);
    int result = 0;
    for (size_t i = 0; result == 0 && !stop_requested && i < COUNT_OF(stops); i++) {
        const struct speaker speaker = layout_speaker(&layout, stops[i].channel);
        const double azimuth_deg = degrees(speaker.azimuth_rad);
        printf("  %-12s ", stops[i].name);
        if (azimuth_deg == 0)
            puts(speaker.is_lfe ? "a low rumble in both ears" : "straight ahead");
        else
            printf("%.0f degrees to the %s\n", fabs(azimuth_deg),
                   azimuth_deg > 0 ? "left" : "right");
        result = play(check, layout.channels[stops[i].channel], check->seconds, false, error);
    }
    return result;
}

static int circle_head(struct check *check, otolith_error *error)
{
    const double seconds = ORBIT_STOPS * check->seconds;
    puts("Now once round your head, to the left:");
    const int result = outlet_orbit(&check->outlet, 360 / seconds, error);
    return result < 0 ? result : play(check, OTOLITH_FRONT_CENTRE, seconds, true, error);
}

int command_test(struct words *words)
{
    const char *device = take_option(words, "--device");
    struct check check = {.seconds = take_number(words, "--seconds", UNIT_SECONDS, 0.1, 60, 1)};
    otolith_settings settings = {0};
    otolith_error error;
    take_settings(words, SCOPE_ANY, &settings);
    int result = outlet_open(&check.outlet, device, &settings, &error);
    if (result == 0) {
        puts("Put on headphones. The sound should come from:");
        result = visit_speakers(&check, &error);
    }
    if (result == 0 && !stop_requested)
        result = circle_head(&check, &error);
    outlet_close(&check.outlet, result == 0);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}
