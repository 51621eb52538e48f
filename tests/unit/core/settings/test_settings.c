#include "settings/remembered.h"
#include "support.h"

START_TEST(values_are_read_as_people_type_them)
{
    static const struct {
        const char *key, *value;
        double number;
    } cases[] = {
        {"gain", "-6 dB", -6},
        {"GAIN", "\u22126DB", -6},
        {"azimuth", "30\u00b0", 30},
        {"azimuth", "+390 deg", 30},
        {"distance", "2m", 2},
        {"distance", " 1,5 ", 1.5},
        {"distance", "0,250", 0.25},
        {"distance", "150 cm", 1.5},
        {"glide", "20ms", 0.02},
        {"glide", "1,500", 1.5},
        {"spread", "50%", 0.5},
        {"room-time", "1e-1", 0.1},
        {"mute", "Yes", 1},
        {"doppler", "on", 1},
        {"renderer", "Parametric", RENDERER_PARAMETRIC},
        {"pitch_shift", "1 oct", 12},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        otolith_settings settings = {0};
        const int key = settings_parse(&settings, cases[i].key, cases[i].value,
                                       (struct origin){.scope = SCOPE_ANY}, NULL);
        ck_assert_msg(key >= 0, "%s", cases[i].value);
        ck_assert_double_eq_tol(settings_number(&settings, key), cases[i].number, 1e-12);
    }
}
END_TEST

START_TEST(errors_name_the_key_and_the_legal_values)
{
    static const char *const cases[][3] = {
        {"azimut", "3", "did you mean 'azimuth'"},
        {"elevation", "91", "elevation: '91' is out of range (legal: -90 to 90 deg)"},
        {"gain", "loud", "not a number"},
        {"gain", "nan", "not a number"},
        {"azimuth", "1e999", "too large"},
        {"gain", "3 m", "wrong unit"},
        {"gain", "0x10", "wrong unit"},
        {"gain", "", "missing"},
        {"distance", "1,500", "ambiguous: write 1.500 or 1500"},
        {"distance", "1.000,5", "thousands"},
        {"renderer", "fast", "legal: hrtf, parametric"},
        {"mute", "maybe", "legal: true, false"},
        {"room_seed", "1.5", "whole number"},
        {"band_gains", "1,2,99", "out of range"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        otolith_settings settings = {0};
        otolith_error error;
        ck_assert_int_eq(otolith_settings_set(&settings, cases[i][0], cases[i][1], &error),
                         -EINVAL);
        ck_assert_contains(error.message, cases[i][2]);
        ck_assert_mem_eq(settings.states, (unsigned char[KEY_COUNT]){0}, KEY_COUNT);
    }
}
END_TEST

START_TEST(every_default_is_legal_and_reads_back)
{
    otolith_settings all = {0};
    settings_resolve(&all, false);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        otolith_settings read = {0};
        char before[NUMBER_SIZE], after[NUMBER_SIZE];
        const char *text = settings_format(&all, key, before);
        ck_assert_int_eq(settings_parse(&read, setting_table[key].name, text,
                                        (struct origin){.scope = key_scope(key)}, NULL),
                         key);
        ck_assert_str_eq(settings_format(&read, key, after), text);
    }
}
END_TEST

START_TEST(x_y_and_z_say_the_same_as_the_angles)
{
    otolith_settings settings = {0};
    settings_merge(&settings, settings_of("x=0 y=3"), SCOPE_ANY);
    ck_assert(settings_number(&settings, KEY_AZIMUTH) == 90 &&
              settings_number(&settings, KEY_DISTANCE) == 3);
    settings_merge(&settings, settings_of("z=3"), SCOPE_ANY);
    ck_assert(settings_number(&settings, KEY_AZIMUTH) == 90 &&
              settings_number(&settings, KEY_ELEVATION) == 45);
    otolith_settings far = *settings_of("x=1500 y=1500");
    ck_assert_int_eq(settings_make_polar(&far, &settings, NULL), -EINVAL);
}
END_TEST

static otolith_settings layered(const char *name, const char *binary, const char *host_arguments)
{
    struct user_rules user = {0};
    struct app app;
    otolith_settings settings;
    format_text(app.name, APP_NAME_SIZE, "%s", name);
    format_text(app.binary, APP_NAME_SIZE, "%s", binary);
    user_rules_refresh(&user);
    ck_assert_uint_eq(user.files[RULES_CONFIG].problems + user.files[RULES_REMEMBERED].problems, 0);
    layers_apply(&(struct layers){&user, settings_of(host_arguments)}, &app, &settings);
    user_rules_free(&user);
    return settings;
}

START_TEST(later_layers_win)
{
    write_text("otolith/otolith.conf", "[app MP*]\ngain = 3\nazimuth = 3\npath = moves/a.txt\n"
                                       "[scene]\nspread = 1.1\ndistance = 1\ngain = 1\nazimuth = "
                                       "1\nroom = hall\n[app other]\nmute = true\n");
    ck_assert_int_eq(remember("mpv", settings_of("azimuth=4"), NULL), 0);
    ck_assert_int_eq(remember(NULL, settings_of("room=living yaw=20"), NULL), 0);
    const otolith_settings settings =
        layered("Player", "mpv", "distance=2 gain=2 azimuth=2 room=off");
    ck_assert_double_eq(settings_number(&settings, KEY_SPREAD), 1.1);
    ck_assert_double_eq(settings_number(&settings, KEY_DISTANCE), 2);
    ck_assert_double_eq(settings_number(&settings, KEY_GAIN), 3);
    ck_assert_double_eq(settings_number(&settings, KEY_AZIMUTH), 4);
    ck_assert_str_eq(settings_text(&settings, KEY_ROOM), "living");
    ck_assert_contains(settings_text(&settings, KEY_PATH), "/otolith/moves/a.txt");
    ck_assert(!settings_on(&settings, KEY_MUTE) && !settings_on(&settings, KEY_YAW));

    ck_assert_int_eq(forget("MPV", NULL), 1);
    const otolith_settings forgotten = layered("mpv", "", "");
    ck_assert_double_eq(settings_number(&forgotten, KEY_AZIMUTH), 3);
}
END_TEST

START_TEST(any_name_is_remembered_as_itself)
{
    static const char *const names[] = {"a\"b",  "[scene]", "x]\ngain = 9", "back\\slash",
                                        "star*", "\033[2J", " space ",      "\u00c9cho # ; 'x'"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char pattern[2 * APP_NAME_SIZE];
        otolith_settings change = {0};
        settings_put(&change, KEY_AZIMUTH, (double)i + 1);
        pattern_for_name(names[i], pattern, sizeof pattern);
        ck_assert_int_eq(remember(pattern, &change, NULL), 0);
    }
    for (size_t i = 0; i <= COUNT_OF(names); i++) {
        const otolith_settings settings =
            layered(i < COUNT_OF(names) ? names[i] : "starling", "", "");
        ck_assert_double_eq(settings_number(&settings, KEY_AZIMUTH),
                            i < COUNT_OF(names) ? (double)i + 1 : 0);
        ck_assert(!settings_has(&settings, KEY_GAIN));
    }
    ck_assert(app_matches(&(struct app){"\u00c9CHO", ""}, "\u00e9ch*"));
}
END_TEST

START_TEST(a_newer_or_damaged_state_file_is_left_alone)
{
    static const char *const files[][2] = {{"version = 2\n[app a]\ngain = 1\n", "newer Otolith"},
                                           {"[app a]\nfuture = 1\n", "line 2"}};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const char *path = write_text("otolith/remembered.conf", files[i][0]);
        const uint64_t stamp = file_stamp(path);
        otolith_error error;
        ck_assert_int_lt(remember("b", settings_of("gain=2"), &error), 0);
        ck_assert_contains(error.message, files[i][1]);
        ck_assert(file_stamp(path) == stamp);
    }
}
END_TEST

SUITE("settings", values_are_read_as_people_type_them, errors_name_the_key_and_the_legal_values,
      every_default_is_legal_and_reads_back, x_y_and_z_say_the_same_as_the_angles, later_layers_win,
      any_name_is_remembered_as_itself, a_newer_or_damaged_state_file_is_left_alone)
