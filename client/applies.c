/* Which settings can do anything for an app, an output or the scene, by the table's rules. */
#include "client/picture.h"

enum { LONGEST_CHAIN = 3 }; /* of settings that each depend on a later one */

static void find_held(const otolith_settings *settings, enum scope scope, bool held[KEY_COUNT])
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (key_scope(key) == scope)
            held[key] |= key_is_text(key) ? strcmp(settings_text(settings, key),
                                                   setting_table[key].words[0]) != 0
                                          : settings_on(settings, key);
}

/* An app that is silent has no channels yet, and may come to have any. */
static bool is_in_audience(enum audience audience, const struct picture *picture,
                           const otolith_settings *scene, const struct shown_app *app)
{
    const unsigned channels = app ? app->layout.count : 0;
    switch (audience) {
    case FOR_AMBIENCE:
        return app && app->is_ambience;
    case FOR_STEREO:
        return channels == 0 || channels == 2;
    case FOR_SEVERAL_CHANNELS:
        return channels != 1;
    case FOR_BUILT_ROOMS:
        return !settings_file(scene, KEY_ROOM);
    case FOR_SIZED_HEADS:
        return !picture->has_fixed_head;
    default:
        return audience == FOR_ALL;
    }
}

static bool is_called_for(enum key key, const bool held[KEY_COUNT], const bool applies[KEY_COUNT])
{
    const struct setting *row = &setting_table[key];
    bool with = !row->with[0];
    for (size_t i = 0; i < COUNT_OF(row->with) && row->with[i]; i++)
        with |= held[row->with[i]] && applies[row->with[i]];
    return with && (!row->without || (applies[row->without] && !held[row->without]));
}

/* A setting of the scene may depend on those of any app. */
void picture_find_applying(const struct picture *picture, const struct subject *subject,
                           bool applies[KEY_COUNT])
{
    const struct shown_app *app = picture_app(picture, subject);
    const struct shown_device *device = picture_device(picture, subject);
    const otolith_settings *scene = device ? &device->settings : &picture->scene;
    bool held[KEY_COUNT] = {[KEY_BYPASS] = app && app->is_rendered};
    find_held(scene, SCOPE_SCENE, held);
    for (size_t i = 0; i < picture->app_count; i++)
        if (!app || app == &picture->apps[i])
            find_held(&picture->apps[i].settings, SCOPE_STREAM, held);
    for (enum key key = 0; key < KEY_COUNT; key++)
        applies[key] = is_in_audience(setting_table[key].audience, picture, scene, app);
    for (int pass = 0; pass < LONGEST_CHAIN; pass++)
        for (enum key key = 0; key < KEY_COUNT; key++)
            applies[key] &= is_called_for(key, held, applies);
    /* This comes last, or a build without shapes would lose the rows that a shape replaces. */
    for (enum key key = 0; key < KEY_COUNT; key++)
        applies[key] &= OTOLITH_SHAPES || !(setting_table[key].flags & SETTING_OF_SHAPES);
}
