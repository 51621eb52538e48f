/* The first byte says which kind of text file the rest is. */
#include "files/scene.h"
#include "fuzz.h"
#include "settings/rules.h"

static void read_settings(const char *file)
{
    struct user_rules user = {0};
    otolith_settings settings;
    rules_read(&user.files[RULES_CONFIG], file);
    layers_apply(&(struct layers){&user}, &(struct app){"mpv", "mpv"}, &settings);
    user_rules_free(&user);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const keys[] = {"path", "shape", "headphones"};
    if (size == 0)
        return 0;
    const char *file = file_of(data + 1, size - 1);
    const int kind = data[0] % 5;
    struct scene scene;
    otolith_error error;
    if (kind == 3)
        read_settings(file);
    else if (kind != 4)
        play_with(keys[kind], file, NULL);
    else if (scene_read(&scene, file, &error) == 0)
        free(scene.sounds);
    return 0;
}
