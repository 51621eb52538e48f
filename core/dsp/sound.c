#include "dsp/sound.h"

#include <soxr.h>

#include "base/files.h"
#include "dsp/biquad.h"
#include "dsp/fft.h"

enum {
    LOWEST_FILE_RATE = 1000,
    HIGHEST_FILE_RATE = 768000,
    MOST_RESPONSE_CHANNELS = 32,
    READ_FRAMES = 256,
    RESAMPLER_COPIES = 4, /* that libsoxr may hold of one channel, before and after */
    RINGING_FRAMES = 64,  /* kept after a resampled response, so that a short one is not cut */
};

int sound_allocate(struct sound *sound, unsigned channels, size_t frames, unsigned rate_hz,
                   otolith_error *error)
{
    *sound = (struct sound){alloc_floats(channels * frames), frames, channels, rate_hz};
    return sound->samples ? 0 : FAIL_NO_MEMORY(error);
}

void sound_free(struct sound *sound)
{
    free_floats(sound->samples, sound->channels * sound->frames);
    *sound = (struct sound){0};
}

void sound_scale(struct sound *sound, double gain)
{
    for (size_t i = 0; i < sound->channels * sound->frames; i++)
        sound->samples[i] = (float)(sound->samples[i] * gain);
}

double sound_energy(const struct sound *sound)
{
    double energy = 0;
    for (size_t i = 0; i < sound->channels * sound->frames; i++)
        energy += square(sound->samples[i]);
    return energy;
}

int file_rate_check(int rate_hz, otolith_error *error)
{
    if (rate_hz >= LOWEST_FILE_RATE && rate_hz <= HIGHEST_FILE_RATE)
        return 0;
    return FAIL(error, -EINVAL, "its rate is %d Hz; files may have %d to %d Hz", rate_hz,
                LOWEST_FILE_RATE, HIGHEST_FILE_RATE);
}

/* Takes over the descriptor. */
static SNDFILE *open_descriptor(int fd, const char *name, SF_INFO *info, otolith_error *error)
{
    *info = (SF_INFO){0};
    SNDFILE *file = sf_open_fd(fd, SFM_READ, info, SF_TRUE);
    if (!file) {
        error_set(error, -EINVAL, "%s: cannot be read as audio: %s", name, sf_strerror(NULL));
    } else if (file_rate_check(info->samplerate, error) < 0) {
        error_prefix(error, "%s", name);
        sf_close(file);
        return NULL;
    }
    return file;
}

static int read_planes(SNDFILE *file, const char *path, struct sound *sound, otolith_error *error)
{
    float block[READ_FRAMES * MOST_RESPONSE_CHANNELS];
    for (size_t at = 0; at < sound->frames;) {
        const size_t wanted = min_size(READ_FRAMES, sound->frames - at);
        const sf_count_t got = sf_readf_float(file, block, (sf_count_t)wanted);
        if (got <= 0)
            break;
        for (size_t i = 0; i < (size_t)got; i++, at++)
            for (unsigned c = 0; c < sound->channels; c++)
                sound_channel(sound, c)[at] = block[i * sound->channels + c];
    }
    const double energy = sound_energy(sound);
    if (!isfinite(energy))
        return FAIL(error, -EINVAL, "%s: holds samples that are not finite", path);
    return energy > 1e-20 ? 0 : FAIL(error, -EINVAL, "%s: is silent", path);
}

int response_read(const char *path, double limit_seconds, struct sound *response,
                  otolith_error *error)
{
    size_t size;
    SF_INFO info;
    const int fd = file_open(path, SIZE_MAX, &size, error);
    SNDFILE *file = fd < 0 ? NULL : open_descriptor(fd, path, &info, error);
    if (!file)
        return fd < 0 ? fd : -EINVAL;

    const double seconds = (double)info.frames / info.samplerate;
    int result;
    *response = (struct sound){0};
    if (seconds > limit_seconds)
        result = FAIL(error, -EFBIG, "%s: is %.1f s long; the limit is %.0f s", path, seconds,
                      limit_seconds);
    else if (sf_command(file, SFC_WAVEX_GET_AMBISONIC, NULL, 0) == SF_AMBISONIC_B_FORMAT)
        result = FAIL(error, -EINVAL,
                      "%s: is ambisonic B-format; make a stereo response of it with 'otolith "
                      "render IN OUT room=off'",
                      path);
    else if (info.channels > MOST_RESPONSE_CHANNELS)
        result = FAIL(error, -EINVAL, "%s: has %d channels; a response has at most %d", path,
                      info.channels, MOST_RESPONSE_CHANNELS);
    else
        result = sound_allocate(response, (unsigned)info.channels, (size_t)info.frames,
                                (unsigned)info.samplerate, error);
    if (result == 0)
        result = read_planes(file, path, response, error);
    if (result < 0)
        sound_free(response);
    sf_close(file);
    return result;
}

int response_resample(struct sound *response, unsigned rate_hz, otolith_error *error)
{
    if (response->rate_hz == rate_hz)
        return 0;
    const double ratio = (double)rate_hz / response->rate_hz;
    const size_t padded = response->frames + RINGING_FRAMES;
    const soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, 0);
    const soxr_runtime_spec_t one_thread = soxr_runtime_spec(1);
    struct sound out;
    int result = sound_allocate(&out, response->channels, (size_t)((double)padded * ratio) + 1,
                                rate_hz, error);
    float *in = alloc_floats(padded);
    if (!in || !memory_is_free(RESAMPLER_COPIES * (padded + out.frames) * sizeof *in))
        result = FAIL_NO_MEMORY(error);

    for (unsigned c = 0; result == 0 && c < out.channels; c++) {
        memcpy(in, sound_channel(response, c), response->frames * sizeof *in);
        const soxr_error_t problem =
            soxr_oneshot(response->rate_hz, rate_hz, 1, in, padded, NULL, sound_channel(&out, c),
                         out.frames, NULL, NULL, &quality, &one_thread);
        if (problem)
            result = FAIL(error, -EIO, "cannot resample: %s", problem);
    }
    free(in);
    if (result < 0) {
        sound_free(&out);
        return result;
    }
    sound_scale(&out, 1 / ratio);
    sound_free(response);
    *response = out;
    return 0;
}

int response_normalise(struct sound *response)
{
    struct fft_bench work;
    if (fft_bench_init(&work,
                       power_of_two_from(max_size(response->frames, response->rate_hz / 10))) < 0)
        return -ENOMEM;
    double loudness = 0, plain = 0;
    for (unsigned channel = 0; channel < response->channels; channel++) {
        fft_bench_analyse(&work, sound_channel(response, channel), response->frames);
        for (size_t k = 0; k < work.bins; k++) {
            const double weight =
                pink_loudness_weight((double)k * response->rate_hz / (double)work.size);
            loudness += weight * bin_power(work.spectrum, k);
            plain += weight;
        }
    }
    fft_bench_free(&work);
    sound_scale(response, sqrt(plain / (loudness + 1e-30)));
    return 0;
}
