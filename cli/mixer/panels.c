/* The settings panel, which is the settings table; the list of apps with their meters; and help. */
#include "mixer/mixer.h"

#define METER_RANGE_DB 60.0

/* Each group's title takes a row before its first key. */
static int row_of(enum key key)
{
    int row = 0;
    for (enum key before = 0; before <= key; before++)
        row += (before > 0) + (setting_table[before].group != NULL);
    return row;
}

int key_on_line(const struct mixer *mixer, int line)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (mixer->panel.top + 1 + row_of(key) - mixer->panel_scroll == line)
            return (int)key;
    return -1;
}

static void format_value(const struct mixer *mixer, const otolith_settings *settings, enum key key,
                         char *text, size_t size)
{
    const struct setting *row = &setting_table[key];
    const double number = settings_number(settings, key);
    char plain[NUMBER_SIZE];
    if (row->kind == KIND_SWITCH)
        format_text(text, size, "%s", number != 0 ? "on" : "off");
    else if ((row->kind != KIND_NUMBER && row->kind != KIND_ANGLE) || isnan(number))
        format_text(text, size, "%s", basename(settings_format(settings, key, plain)));
    else if (row->unit == UNIT_DEGREES)
        format_text(text, size, "%.0f%s", rint(number) + 0.0, glyph(mixer, GLYPH_DEGREE));
    else
        format_text(text, size, "%.*g%s%s", fabs(number) < 100 ? 3 : 5, number + 0.0,
                    unit_symbol(row->unit)[0] ? " " : "", unit_symbol(row->unit));
}

static void draw_setting(struct mixer *mixer, enum key key, int line)
{
    const struct box box = mixer->panel;
    const bool current =
        key == mixer->key && (mixer->focus == FOCUS_PANEL || mixer->focus == FOCUS_TYPING);
    const int width = box.width - 4, name_width = (int)strlen(setting_table[key].name);
    char value[SETTING_TEXT_SIZE] = "-";
    if (settings_with(mixer, key)) {
        otolith_settings resolved = *settings_with(mixer, key);
        settings_resolve(&resolved, false);
        format_value(mixer, &resolved, key, value, sizeof value);
    }
    const attr_t ink = current ? A_REVERSE : settings_with(mixer, key) ? A_NORMAL : A_DIM;
    const size_t letters = mbstowcs(NULL, value, 0);
    const int value_width = (int)min_size(letters, (size_t)(width - name_width - 1));
    draw_text(line, box.left + 1, width + 2, ink, " %-*s", width + 1, setting_table[key].name);
    draw_text(line, box.left + 2 + width - value_width, value_width, ink | A_BOLD, "%s", value);
}

static const char *owner_of(const struct mixer *mixer, enum key key)
{
    const struct subject *subject = subject_with(mixer, key);
    if (!subject)
        return key_scope(key) == SCOPE_STREAM ? "no app" : "no device";
    if (subject->kind == SUBJECT_DEVICE)
        return picture_device(&mixer->remote.picture, subject)->title;
    return subject->kind == SUBJECT_APP ? selected_app(mixer)->who.name : "scene";
}

void draw_panel(struct mixer *mixer)
{
    const struct box box = mixer->panel;
    const int rows = box.height - 2, cursor = row_of(mixer->key);
    char title[APP_NAME_SIZE + 16];
    mixer->panel_scroll = (int)fmax(0, clamp(mixer->panel_scroll, cursor - rows + 1, cursor - 1));
    format_text(title, sizeof title, "Settings: %s", owner_of(mixer, mixer->key));
    draw_frame(mixer, box, title, mixer->focus == FOCUS_PANEL || mixer->focus == FOCUS_TYPING);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const int row = row_of(key) - mixer->panel_scroll;
        if (setting_table[key].group && row >= 1 && row <= rows)
            draw_text(box.top + row, box.left + 1, box.width - 2,
                      colour(mixer, COLOUR_FIRST_APP) | A_UNDERLINE, "%s",
                      setting_table[key].group);
        if (row >= 0 && row < rows)
            draw_setting(mixer, key, box.top + 1 + row);
    }
}

/* With one cell, the bar rises; with more, it grows to the right. */
static void draw_meter(const struct mixer *mixer, int line, int column, int cells, float level_db)
{
    static const char *const rising[2][9] = {
        {".", "_", "_", "-", "-", "=", "=", "#", "#"},
        {"\u00b7", "\u2581", "\u2582", "\u2583", "\u2584", "\u2585", "\u2586", "\u2587", "\u2588"},
    };
    const double share = clamp(1 + level_db / METER_RANGE_DB, 0, 1);
    const attr_t ink = colour(mixer, level_db > -1   ? COLOUR_CLIPPING
                                     : level_db > -9 ? COLOUR_LOUD
                                                     : COLOUR_QUIET);
    for (int i = 0; i < cells; i++) {
        const int step = cells == 1 ? (int)ceil(8 * share) : i < share * cells ? 5 : 0;
        draw_text(line, column + i, 1, step ? ink : A_DIM, "%s", rising[mixer->unicode][step]);
    }
}

static void draw_meters(const struct mixer *mixer, const struct shown_app *app, int line,
                        int column, int width)
{
    int labels = 0;
    const int count = (int)max_size(app->layout.count, 1);
    for (unsigned c = 0; c < app->layout.count; c++)
        labels += (int)strlen(channel_name(app->layout.channels[c])) + 1;
    const bool labelled = labels + count <= width + 1;
    const int cells = labelled ? (int)clamp((width + 1 - labels) / (double)count, 1, 14) : 1;
    for (unsigned c = 0; c < app->layout.count; c++, column += cells + 1) {
        if (labelled)
            column +=
                draw_text(line, column, 4, A_DIM, "%s", channel_name(app->layout.channels[c]));
        draw_meter(mixer, line, column, cells, app->levels_db[c]);
    }
}

static void draw_app(const struct mixer *mixer, size_t index, int line)
{
    const struct shown_app *app = &mixer->apps[index];
    const otolith_settings *settings = &app->settings;
    const int name_width = (int)clamp(COLS / 5.0, 10, 24), meters = name_width + 26;
    const bool selected = index == mixer->selected;
    const char *title = picture_telling_title(&mixer->remote.picture, app);
    char state[48];
    app_describe_place(app, glyph(mixer, GLYPH_DEGREE), state, sizeof state);

    draw_text(line, 1, 1, A_BOLD, "%s", selected ? glyph(mixer, GLYPH_CURSOR) : " ");
    draw_text(line, 2, 1, app_colour(mixer, index) | A_BOLD | (selected ? A_REVERSE : 0), "%c",
              app_letter(index));
    draw_text(line, 4, name_width, app_colour(mixer, index) | (selected ? A_BOLD : 0), "%s%s%s",
              app->who.name, title[0] ? ": " : "", title);
    draw_text(line, name_width + 5, 11, A_NORMAL, "%s", state);
    draw_text(line, name_width + 16, 8, A_NORMAL, "%6.1f m",
              settings_number(settings, KEY_DISTANCE));
    draw_meters(mixer, app, line, meters, COLS - 2 - meters);
}

void draw_list(struct mixer *mixer)
{
    const struct box box = mixer->list;
    const int rows = box.height - 2, selected = (int)mixer->selected;
    char title[32];
    format_text(title, sizeof title, mixer->count > (size_t)rows ? "Apps (%zu)" : "Apps",
                mixer->count);
    draw_frame(mixer, box, title, false);
    mixer->apps_scroll = (int)fmax(0, fmin(clamp(mixer->apps_scroll, selected - rows + 1, selected),
                                           (double)mixer->count - rows));
    for (int row = 0; row < rows && row + mixer->apps_scroll < (int)mixer->count; row++)
        draw_app(mixer, (size_t)row + (size_t)mixer->apps_scroll, box.top + 1 + row);
    if (mixer->count == 0)
        draw_text(box.top + 1, 2, COLS - 4, A_NORMAL,
                  "Nothing is playing through Otolith. Is it on? Try 'otolith doctor'.");
}

void draw_help(const struct mixer *mixer)
{
    static const char *const lines[][2] = {
        {"Mouse", "drag an app in either view; click a row"},
        {"Left, Right", "turn the app round your head"},
        {"Up, Down", "farther, nearer"},
        {"PgUp, PgDn", "higher, lower"},
        {"+ -  m  r", "louder, softer; mute; reset"},
        {"n p  1-9", "next app, previous; by number"},
        {"b", "compare with bypass, at equal loudness"},
        {"z Z", "zoom out, in"},
        {"Tab, s, d", "settings of the app, scene, each device"},
        {"  in settings", "arrows choose and change; PgDn next group"},
        {"", "Enter types a value; Delete resets it"},
        {"q", "quit; changes are remembered"},
    };
    const int height = (int)COUNT_OF(lines) + 2, width = LEAST_COLUMNS;
    const struct box box = {(LINES - height) / 2, (COLS - width) / 2, height, width};
    draw_frame(mixer, box, "Keys", true);
    for (int i = 0; i < height - 2; i++) {
        draw_text(box.top + 1 + i, box.left + 2, 14, A_BOLD, "%s", lines[i][0]);
        draw_text(box.top + 1 + i, box.left + 17, width - 18, A_NORMAL, "%s", lines[i][1]);
    }
}
