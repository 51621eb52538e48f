/* `otolith preset`. */
#include "live/live.h"
#include "settings/presets.h"

static int list_presets(bool as_json, otolith_error *error)
{
    struct preset *presets;
    const int count = presets_list_with_use(&presets, error);
    cJSON *all = cJSON_CreateObject(), *array = cJSON_AddArrayToObject(all, "presets");
    for (int i = 0; i < count; i++) {
        const struct preset *preset = &presets[i];
        cJSON *item = cJSON_CreateObject();
        json_add_text(item, "name", preset->name);
        json_add_text(item, "kind",
                      preset->is_automatic ? "automatic"
                      : preset->is_stored  ? "saved"
                                           : "built-in");
        json_add_text(item, "about", preset->about ? preset->about : "");
        cJSON_AddBoolToObject(item, "in_use", preset->is_in_use);
        cJSON_AddItemToArray(array, item);
        if (as_json)
            continue;
        printf("%c ", preset->is_in_use ? '*' : ' ');
        print_safely(preset->name, preset->about ? 10 : 0);
        puts(preset->about ? preset->about : "");
    }
    free(presets);
    (as_json && count >= 0 ? print_json : cJSON_Delete)(all);
    return count;
}

static int use(const struct preset *preset, otolith_error *error)
{
    struct rules rules;
    otolith_settings scene;
    int result = preset_read(preset, &rules, error);
    for (size_t i = 0; result == 0 && i < rules.count; i++)
        if (rules.entries[i].value[0] == '/')
            result = try_file(rules.entries[i].key, rules.entries[i].value, error);
    rules_free(&rules);
    if (result < 0)
        return result;
    survey_hosts(&all_hosts, NULL);
    scene_as_heard(&scene, &all_hosts, false);
    if ((result = preset_use(preset, !preset->is_stored && hrtf_has_room(&scene), error)) < 0)
        return result;
    put_files_in_force(false);
    printf("The preset is ");
    print_safely(preset->name, 0);
    puts(result ? ". 'otolith preset use previous' goes back." : ", as it was.");
    return 0;
}

int command_preset(struct words *words)
{
    const bool as_json = take_flag(words, "--json");
    const char *verb = words->count ? take_word(words, "the verb") : "list";
    const bool saves = strcmp(verb, "save") == 0, uses = strcmp(verb, "use") == 0;
    otolith_error error;
    if (strcmp(verb, "list") == 0) {
        expect_no_more(words);
        return list_presets(as_json, &error) < 0 ? report(&error) : EXIT_SUCCESS;
    }
    if (!saves && !uses && strcmp(verb, "remove") != 0)
        usage_error("unknown verb '%s' (legal: list, save, use, remove)", verb);
    if (words->count == 0)
        usage_error("the preset's name is missing");
    char name[1024];
    struct preset preset;
    take_phrase(words, name, sizeof name);
    int result = saves ? preset_save(name, &error) : preset_find(name, &preset, &error);
    if (result == 0 && !saves)
        result = (uses ? use : preset_remove)(&preset, &error);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}
