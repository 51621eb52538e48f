/* Which settings the window gives a row. */
#include "client/picture.h"
#include "support.h"

static struct picture picture;
static struct shown_app *const app = &picture.apps[0];

static bool applies(const struct subject *subject, const char *pairs, enum key key)
{
    bool applying[KEY_COUNT];
    picture.app_count = 1;
    app->subject.kind = SUBJECT_APP;
    picture.scene = app->settings = *settings_of(pairs);
    settings_resolve(&picture.scene, false);
    settings_resolve(&app->settings, false);
    picture_find_applying(&picture, subject, applying);
    return applying[key];
}

START_TEST(a_row_comes_with_what_it_serves)
{
    static const struct {
        enum key key;
        const char *hidden, *shown;
    } cases[] = {
        {KEY_AZIMUTH, "bypass=true", ""},
        {KEY_AIR_ABSORPTION, "renderer=parametric", ""},
        {KEY_AIR_ABSORPTION, "bypass=true", ""},
        {KEY_REVERB_MIN, "", "renderer=parametric"},
        {KEY_REVERB_MIN, "renderer=parametric parametric_reverb=false", "renderer=parametric"},
        {KEY_REVERB_MIN, "renderer=parametric bypass=true", "renderer=parametric"},
        {KEY_DOPPLER, "", "orbit=10"},
        {KEY_DOPPLER, "", "doppler=1"},
        {KEY_CORRELATION, "", "width=30"},
        {KEY_CORRELATION, "width=30 bypass=true", "width=30"},
        {KEY_ROOM_SEND, "room=off", ""},
        {KEY_ROOM_DAMPING, "room=/a.wav", "room=hall"},
        {KEY_ROOM_SIZE, "room=off", "room=/a.wav"},
        {KEY_CORRECTION, "", "headphones=/a.txt"},
        {KEY_SPEED_OF_SOUND, "", "doppler=1"},
#if OTOLITH_SHAPES
        {KEY_SIZE, "", "shape=cube"},
        {KEY_CORRELATION, "width=30 shape=cube", "width=30"},
        {KEY_HEIGHT_STEEPNESS, "", "height_cue=0.5"},
#endif
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct subject *subject =
            key_scope(cases[i].key) == SCOPE_STREAM ? &app->subject : &(struct subject){0};
        ck_assert_msg(!applies(subject, cases[i].hidden, cases[i].key), "case %zu", i);
        ck_assert_msg(applies(subject, cases[i].shown, cases[i].key), "case %zu", i);
    }
}
END_TEST

START_TEST(a_row_is_only_for_its_kind_of_stream)
{
    app->layout.count = 2;
    ck_assert(applies(&app->subject, "", KEY_UPMIX) && applies(&app->subject, "", KEY_SPREAD));
    ck_assert(!applies(&app->subject, "", KEY_BAND_GAINS) && !applies(&app->subject, "", KEY_X));
    app->layout.count = 6;
    ck_assert(!applies(&app->subject, "", KEY_UPMIX) && applies(&app->subject, "", KEY_SPREAD));
    app->layout.count = 1;
    app->is_ambience = true;
    ck_assert(applies(&app->subject, "", KEY_BAND_GAINS) &&
              !applies(&app->subject, "", KEY_SPREAD));
    app->is_rendered = true;
    ck_assert(applies(&app->subject, "", KEY_GAIN) && !applies(&app->subject, "", KEY_AZIMUTH));
}
END_TEST

SUITE("applies", a_row_comes_with_what_it_serves, a_row_is_only_for_its_kind_of_stream)
