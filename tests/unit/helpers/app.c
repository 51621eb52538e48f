#include "app.h"

#include <stdarg.h>

char alsa_messages[4096];

static void PRINTF_LIKE(5, 6) keep_message(const char *file, int line, const char *function,
                                           int code, const char *format, ...)
{
    (void)file;
    (void)line;
    (void)function;
    (void)code;
    const size_t used = strlen(alsa_messages);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(alsa_messages + used, sizeof alsa_messages - used, format, arguments);
    va_end(arguments);
}

__attribute__((constructor)) static void catch_messages(void)
{
    snd_lib_error_set_handler(keep_message);
}

int try_open(snd_pcm_t **pcm, const char *fields, int mode)
{
    char text[4096];
    snd_config_t *top = NULL;
    format_text(
        text, sizeof text,
        "pcm_type.otolith.lib \"%s\"\npcm_type.fake_card.lib \"%s\"\npcm.card.type fake_card\n"
        "pcm.null.type null\npcm.default { type otolith slave.pcm card %s }",
        PLUGIN_PATH, FAKE_CARD_PATH, fields);
    int result = snd_config_load_string(&top, text, 0);
    if (result >= 0) {
        result = snd_pcm_open_lconf(pcm, "default", SND_PCM_STREAM_PLAYBACK, mode, top);
        snd_config_delete(top);
    }
    return result;
}

int try_wish(snd_pcm_t *pcm, struct wish wish)
{
    snd_pcm_hw_params_t *params;
    snd_pcm_hw_params_alloca(&params);
    const bool ok = snd_pcm_hw_params_any(pcm, params) >= 0 &&
                    snd_pcm_hw_params_set_access(pcm, params, wish.access) == 0 &&
                    snd_pcm_hw_params_set_format(pcm, params, wish.format) == 0 &&
                    snd_pcm_hw_params_set_channels(pcm, params, wish.channels) == 0 &&
                    snd_pcm_hw_params_set_rate(pcm, params, RATE, 0) == 0 &&
                    snd_pcm_hw_params_set_period_size(pcm, params, wish.period_frames, 0) == 0 &&
                    snd_pcm_hw_params_set_buffer_size(pcm, params, wish.buffer_frames) == 0;
    int result = ok ? snd_pcm_hw_params(pcm, params) : -EINVAL;
    if (result < 0)
        return result;
    snd_pcm_sw_params_t *software;
    snd_pcm_sw_params_alloca(&software);
    snd_pcm_sw_params_current(pcm, software);
    snd_pcm_sw_params_set_start_threshold(pcm, software, wish.buffer_frames);
    return snd_pcm_sw_params(pcm, software);
}

snd_pcm_t *open_pcm(const char *fields, int mode, struct wish wish)
{
    snd_pcm_t *pcm = NULL;
    fake_card.frames_heard = 0;
    ck_assert_msg(try_open(&pcm, fields, mode) == 0 && try_wish(pcm, wish) == 0, "%s",
                  alsa_messages);
    return pcm;
}

float *expected_sound(const char *pairs, const float *in, size_t frames, size_t total_frames)
{
    float *left = make_floats(total_frames), *right = make_floats(total_frames);
    otolith_engine *engine = engine_with(RATE, pairs);
    otolith_stream_feed(stream_with(engine, 1, pairs), &in);
    otolith_engine_render(engine, left, right, frames);
    otolith_engine_render(engine, left + frames, right + frames, total_frames - frames);
    otolith_engine_destroy(engine);
    return left;
}
