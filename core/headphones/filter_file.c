/* Tells the kinds of correction apart by what they hold, and collects what their readers find. */
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "headphones/readers.h"

enum { TRUE_STEREO = 4 };

void add_gain(struct filter_file *file, unsigned ears, double gain_db)
{
    for (int ear = 0; ear < EARS; ear++)
        file->ears[ear].preamp_db += ears >> ear & 1 ? gain_db : 0;
}

int add_filter(struct filter_file *file, unsigned ears, const struct eq_filter *filter,
               otolith_error *error)
{
    for (int ear = 0; ear < EARS; ear++) {
        struct eq_ear *to = &file->ears[ear];
        if (!(ears >> ear & 1))
            continue;
        if (to->filter_count == EQ_MOST_FILTERS)
            return FAIL(error, -E2BIG, "more filters for one ear than the limit of %d",
                        EQ_MOST_FILTERS);
        to->filters[to->filter_count++] = *filter;
    }
    return 0;
}

static int check_length(const struct eq_ear *ear, otolith_error *error)
{
    double seconds = ear->delay_seconds;
    for (size_t i = 0; i < ear->fir_count; i++)
        seconds += (double)ear->firs[i].frames / ear->firs[i].rate_hz;
    if (seconds > EQ_MOST_FIR_SECONDS)
        return FAIL(error, -E2BIG, "the responses and delays add up to %.1f s; the limit is %d s",
                    seconds, EQ_MOST_FIR_SECONDS);
    return 0;
}

int add_delay(struct filter_file *file, unsigned ears, double seconds, otolith_error *error)
{
    for (int ear = 0; ear < EARS; ear++) {
        file->ears[ear].delay_seconds += ears >> ear & 1 ? seconds : 0;
        if (check_length(&file->ears[ear], error) < 0)
            return -E2BIG;
    }
    return 0;
}

/* Silence at the end would only cost time. */
static int add_channel(struct eq_ear *ear, const struct sound *from, unsigned channel,
                       otolith_error *error)
{
    const float *taps = sound_channel(from, channel);
    size_t frames = from->frames;
    while (frames > 1 && taps[frames - 1] == 0)
        frames--;
    if (ear->fir_count == EQ_MOST_FIRS)
        return FAIL(error, -E2BIG, "more responses for one ear than the limit of %d", EQ_MOST_FIRS);
    if (sound_allocate(&ear->firs[ear->fir_count], 1, frames, from->rate_hz, error) < 0)
        return -ENOMEM;
    memcpy(ear->firs[ear->fir_count++].samples, taps, frames * sizeof *taps);
    return check_length(ear, error);
}

static double channel_energy(const struct sound *sound, unsigned channel)
{
    return sound_energy(
        &(struct sound){sound_channel(sound, channel), sound->frames, 1, sound->rate_hz});
}

int add_fir(struct filter_file *file, const char *path, const int channels[EARS], bool normalise,
            otolith_error *error)
{
    struct sound fir;
    int result = response_read(path, EQ_MOST_FIR_SECONDS, &fir, error);
    if (result < 0)
        return result;
    if (fir.channels > EARS)
        result = FAIL(error, fir.channels == TRUE_STEREO ? -EDOM : -EINVAL,
                      "%s: has %u channels, and a headphone correction has one or two; give "
                      "a binaural response or a HeSuVi file as hrtf=FILE",
                      path, fir.channels);
    if (normalise)
        sound_scale(
            &fir, 1 / sqrt(fmax(channel_energy(&fir, 0), channel_energy(&fir, fir.channels - 1))));
    for (int ear = 0; result == 0 && ear < EARS; ear++) {
        if (channels[ear] < 0)
            continue;
        const unsigned channel = (unsigned)channels[ear] % fir.channels;
        if (channel_energy(&fir, channel) == 0)
            add_warning(file, "a response is silent for the %s ear", ear ? "right" : "left");
        result = add_channel(&file->ears[ear], &fir, channel, error);
    }
    sound_free(&fir);
    return result;
}

int add_kernel(struct filter_file *file, const char *path, bool normalise, otolith_error *error)
{
    const char *ending = strrchr(path, '.');
    const int result = ending && strcasecmp(ending, ".sofa") == 0
                           ? -EDOM
                           : add_fir(file, path, (const int[EARS]){0, 1}, normalise, error);
    if (result != -EDOM)
        return result;
    if (file->head[0])
        return FAIL(error, -EINVAL, "%s: is a second binaural response, and there is only one head",
                    path);
    format_text(file->head, sizeof file->head, "%s", path);
    if (error)
        *error = (otolith_error){0};
    return 0;
}

void add_warning(struct filter_file *file, const char *format, ...)
{
    otolith_error *warning = &file->warning;
    char clause[sizeof warning->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(clause, sizeof clause, format, arguments);
    va_end(arguments);
    if (!strstr(warning->message, clause))
        append_text(warning->message, sizeof warning->message, "%s%s", warning->code ? "; " : "",
                    clause);
    warning->code = -ENOTSUP;
}

static bool has_line(const char *content, const char *start)
{
    for (const char *at = content; *at; at += strcspn(at, "\r\n")) {
        at += strspn(at, " \t\r\n\"");
        if (strncasecmp_l(at, start, strlen(start), plain_locale()) == 0)
            return true;
    }
    return false;
}

/* What a file is and what to do about it, for those that we know and do not read. */
static const char *foreign_kind(const char *start)
{
    if (has_line(start, "[Frequencies]") || has_line(start, "[Speakers]"))
        return "is a Peace preset. Select it in Peace, and give the peace.txt that Peace then "
               "writes into Equalizer APO's config folder, or a file from Peace's Export button";
    if (start[0] == '<' && strcasestr(start, "<html"))
        return "is a web page (HTML); download the file itself, through its 'raw' or 'download' "
               "link";
    if (start[0] == '<' && (strcasestr(start, "viper") || strstr(start, "<map>")))
        return "is an Android preset, such as ViPER4Android's. Give the .vdc or .irs file that it "
               "names, from the app's DDC or Kernel folder";
    return NULL;
}

static int read_text(struct filter_file *file, const char *path, otolith_error *error)
{
    struct text text;
    int result = text_open(&text, path, error);
    if (result < 0)
        return result;
    const char *start = text.content + strspn(text.content, " \t\r\n");
    const char *foreign = foreign_kind(start);
    if (foreign)
        result = FAIL(error, -ENOTSUP, "%s: %s", path, foreign);
    else if (start[0] == '{' || strstr(start, "\"plugins_order\""))
        result = easyeffects_read(file, &text, error);
    else if (has_line(start, "SR_44100") || has_line(start, "SR_48000"))
        result = viper_read(file, &text, error);
    else
        result = apo_read(file, path, error);
    text_close(&text);
    return result;
}

/* A title may start with the same letters as an audio file, but has no zero byte in it. */
static bool is_audio(const char *start, size_t size)
{
    static const char *const marks[] = {"RIFF", "RIFX", "RF64", "riff", "fLaC", "FORM", "caff"};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strncmp(start, marks[i], strlen(marks[i])) == 0)
            return memchr(start, 0, size) != NULL;
    return false;
}

static int read_any(struct filter_file *file, const char *path, otolith_error *error)
{
    char start[32] = "";
    size_t size;
    const int fd = file_open(path, SIZE_MAX, &size, error);
    if (fd < 0)
        return fd;
    const ssize_t got = read(fd, start, sizeof start);
    close(fd);
    if (strncmp(start, "\x89HDF", 4) == 0)
        return FAIL(error, -EINVAL, "%s: is a SOFA file; give a head as hrtf=FILE", path);
    if (got > 0 && is_audio(start, (size_t)got))
        return add_kernel(file, path, false, error);
    return read_text(file, path, error);
}

int filter_file_read(struct filter_file **read, const char *path, otolith_error *error)
{
    struct filter_file *file = calloc(1, sizeof *file);
    const int result = file ? read_any(file, path, error) : FAIL_NO_MEMORY(error);
    if (result != 0) {
        filter_file_destroy(file);
        return result;
    }
    if (file->warning.code)
        error_prefix(&file->warning, "%s", path);
    *read = file;
    return 0;
}

void filter_file_destroy(struct filter_file *file)
{
    for (int ear = 0; file && ear < EARS; ear++)
        for (size_t i = 0; i < file->ears[ear].fir_count; i++)
            sound_free(&file->ears[ear].firs[i]);
    free(file);
}
