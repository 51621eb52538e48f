/* Reads the responses of a set of loudspeakers from an audio file, in HeSuVi's order of 7 or 14
 * channels or in Impulcifer's of 16; or of the front pair alone, as true stereo. */
#include "dsp/kernels.h"
#include "hrtf/import/readers.h"

/* A loudspeaker this far under the strongest holds nothing but dither. */
#define SILENT_SHARE 1e-5
/* No phantom source forms between two loudspeakers that are farther apart. */
#define WIDEST_PAIR_DEG 125.0

/* The channels of each loudspeaker's left and right ear, from the right rear to the left. */
static const struct order {
    unsigned count;
    int channels[BANK_SPEAKERS][EARS]; /* -1 if it is not there */
} orders[] = {
    {4, {{-1, -1}, {-1, -1}, {2, 3}, {-1, -1}, {0, 1}, {-1, -1}, {-1, -1}}},
    {7, {{5, 4}, {3, 2}, {1, 0}, {6, 6}, {0, 1}, {2, 3}, {4, 5}}},
    {14, {{12, 11}, {10, 9}, {8, 7}, {6, 13}, {0, 1}, {2, 3}, {4, 5}}},
    {16, {{10, 11}, {14, 15}, {2, 3}, {4, 5}, {0, 1}, {12, 13}, {8, 9}}},
};

static double speaker_energy(const struct measured *measured, size_t speaker)
{
    const struct sound *all = &measured->responses;
    return sound_energy(&(struct sound){measured_response(measured, speaker, LEFT), all->frames,
                                        EARS, all->rate_hz});
}

/* Adds one loudspeaker's responses to another's, with the ears swapped if it is a mirror image. */
static void borrow(struct measured *measured, size_t to, size_t from, double gain, bool mirrored)
{
    for (int ear = 0; ear < EARS; ear++) {
        float *sum = measured_response(measured, to, ear);
        const float *part = measured_response(measured, from, mirrored ? !ear : ear);
        for (size_t i = 0; i < measured->responses.frames; i++)
            sum[i] += (float)(gain * part[i]);
    }
}

/* Pans at constant power between the nearest loudspeakers that sound on either side. */
static void make_phantom(struct measured *measured, size_t speaker,
                         const bool sounds[BANK_SPEAKERS])
{
    size_t right = speaker, left = speaker;
    while (!sounds[right])
        right = (right + BANK_SPEAKERS - 1) % BANK_SPEAKERS;
    while (!sounds[left])
        left = (left + 1) % BANK_SPEAKERS;
    const double here_deg = bank_azimuths_deg[speaker];
    const double to_right_deg = fmod(here_deg - bank_azimuths_deg[right] + 360, 360);
    const double to_left_deg = fmod(bank_azimuths_deg[left] - here_deg + 360, 360);
    double share = to_right_deg / (to_right_deg + to_left_deg);
    if (to_right_deg + to_left_deg > WIDEST_PAIR_DEG && to_right_deg != to_left_deg)
        share = round(share);
    borrow(measured, speaker, right, cos(M_PI / 2 * share), false);
    borrow(measured, speaker, left, sin(M_PI / 2 * share), false);
}

/* Many people measure only the loudspeakers that they have. Returns false if none sounds. */
static bool fill_silent(struct measured *measured)
{
    double strongest = 0;
    bool sounds[BANK_SPEAKERS];
    for (size_t s = 0; s < BANK_SPEAKERS; s++)
        strongest = fmax(strongest, speaker_energy(measured, s));
    if (strongest == 0)
        return false;
    for (size_t s = 0; s < BANK_SPEAKERS; s++)
        sounds[s] = speaker_energy(measured, s) > SILENT_SHARE * strongest;

    for (size_t s = 0, opposite = BANK_SPEAKERS - 1; s < BANK_SPEAKERS; s++, opposite--) {
        if (!sounds[s] && sounds[opposite]) {
            borrow(measured, s, opposite, 1, true);
            sounds[s] = true;
        }
    }
    for (size_t s = 0; s < BANK_SPEAKERS; s++)
        if (!sounds[s])
            make_phantom(measured, s, sounds);
    return true;
}

static int take_speakers(const struct sound *file, struct measured *measured, otolith_error *error)
{
    const struct order *order = orders, *end = orders + COUNT_OF(orders);
    while (order < end && order->count != file->channels)
        order++;
    if (order == end)
        return FAIL(error, -EINVAL,
                    "has %u channels, and true stereo has 4, a HeSuVi file 7 or 14, and "
                    "Impulcifer's hrir.wav "
                    "16; give a room's response as room=FILE, and a correction as headphones=FILE",
                    file->channels);
    if (file->rate_hz < MEASURED_LOWEST_RATE)
        return FAIL(error, -EINVAL, "has no sampling rate from 4 to 768 kHz");
    if (measured_allocate(measured, BANK_SPEAKERS, file->frames, file->rate_hz, error) < 0)
        return -ENOMEM;

    measured->play_as_is = true;
    const float peak = dsp->peak(file->samples, file->channels * file->frames);
    for (size_t s = 0; s < BANK_SPEAKERS; s++) {
        measured->directions[s] = direction_of(radians(bank_azimuths_deg[s]), 0);
        for (int ear = 0; ear < EARS && order->channels[s][ear] >= 0; ear++)
            memcpy(measured_response(measured, s, ear),
                   sound_channel(file, (unsigned)order->channels[s][ear]),
                   file->frames * sizeof(float));
    }
    sound_scale(&measured->responses, 1.0 / peak); /* so that the sums cannot overflow */
    return fill_silent(measured) ? 0 : FAIL(error, -EINVAL, "all its loudspeakers are silent");
}

int speakers_read(const char *path, struct measured *measured, otolith_error *error)
{
    struct sound file;
    int result = response_read(path, HRTF_LIMIT_SECONDS, &file, error);
    if (result < 0)
        return result;
    if ((result = take_speakers(&file, measured, error)) < 0)
        error_prefix(error, "%s", path);
    sound_free(&file);
    return result;
}
