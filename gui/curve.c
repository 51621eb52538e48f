/* The curve of a headphone correction. The core works it out, on another thread. */
#include "headphones/equaliser.h"
#include "parts.h"
#include "settings/kept.h"

#define LOWEST_HZ 20.0
#define HIGHEST_HZ 20000.0

enum { POINTS = 240 };

struct levels {
    double db[EARS][POINTS];
    otolith_error error;
};

struct curve {
    Model *model;
    struct subject subject; /* a copy, since the thread may keep the row alive past its page */
    GtkWidget *row, *area;
    char path[SETTING_TEXT_SIZE];
    uint64_t stamp;
    struct levels levels;
    double low_db, high_db; /* of the axis; equal while there is nothing to draw */
};

static void measure(GTask *task, UNUSED gpointer area, gpointer path,
                    UNUSED GCancellable *cancellable)
{
    struct levels *levels = g_new0(struct levels, 1);
    char copy[PATH_MAX];
    double hz[POINTS];
    for (int i = 0; i < POINTS; i++)
        hz[i] = LOWEST_HZ * pow(HIGHEST_HZ / LOWEST_HZ, i / (POINTS - 1.0));
    if (correction_curve(kept_stand_in(path, copy), hz, POINTS,
                         (double *const[]){levels->db[LEFT], levels->db[RIGHT]},
                         &levels->error) == 0)
        levels->error.message[0] = '\0';
    g_task_return_pointer(task, levels, g_free);
}

static void on_measured(UNUSED GObject *row, GAsyncResult *result, gpointer context)
{
    struct curve *curve = context;
    g_autofree struct levels *levels = g_task_propagate_pointer(G_TASK(result), NULL);
    if (strcmp(g_task_get_task_data(G_TASK(result)), curve->path) != 0)
        return;
    double low = INFINITY, high = -INFINITY;
    for (int ear = 0; ear < EARS; ear++) {
        for (int i = 0; i < POINTS; i++) {
            low = fmin(low, levels->db[ear][i]);
            high = fmax(high, levels->db[ear][i]);
        }
    }
    g_autofree char *name =
        levels->error.message[0]
            ? g_strdup(_("This file can no longer be read."))
            : g_strdup_printf(_("The correction\u2019s curve, from %.0f to %.0f dB"),
                              rint(low) + 0.0, rint(high) + 0.0);
    named(curve->area, name);
    curve->levels = *levels;
    curve->high_db = 6 * ceil(clamp(high + 0.5, 0, 60) / 6);
    curve->low_db = fmin(6 * floor(clamp(low - 0.5, curve->high_db - 36, 0) / 6), -6);
    gtk_widget_queue_draw(curve->area);
}

static float y_of(const struct curve *curve, const graphene_rect_t *plot, double level_db)
{
    const double share = (curve->high_db - level_db) / (curve->high_db - curve->low_db);
    return plot->origin.y + plot->size.height * (float)clamp(share, 0, 1);
}

static void draw_grid(const struct curve *curve, cairo_t *cr, const graphene_rect_t *plot)
{
    static const char *const decades[] = {"100 Hz", "1 kHz", "10 kHz"};
    const GdkRGBA ink = theme_colour(curve->area, "card_fg_color");
    const float left = plot->origin.x, bottom = plot->origin.y + plot->size.height;
    cairo_set_line_width(cr, 1);
    for (int level_db = (int)curve->low_db; level_db <= curve->high_db; level_db += 6) {
        char text[16];
        const float y = floorf(y_of(curve, plot, level_db));
        set_ink(cr, ink, level_db ? 0.09 : 0.28);
        cairo_rectangle(cr, left, y, plot->size.width, 1);
        cairo_fill(cr);
        format_text(text, sizeof text, "%s%d dB", level_db < 0 ? "\u2212" : "", abs(level_db));
        set_ink(cr, ink, 0.6);
        draw_caption(curve->area, cr, text, (graphene_point_t){left - 6, y}, 1, 0.5);
    }
    for (int i = 0; i < (int)COUNT_OF(decades); i++) {
        const double share = log(pow(10, i + 2) / LOWEST_HZ) / log(HIGHEST_HZ / LOWEST_HZ);
        const float x = floorf(left + plot->size.width * (float)share);
        set_ink(cr, ink, 0.09);
        cairo_rectangle(cr, x, plot->origin.y, 1, plot->size.height);
        cairo_fill(cr);
        set_ink(cr, ink, 0.6);
        draw_caption(curve->area, cr, decades[i], (graphene_point_t){x, bottom + 4}, 0.5, 0);
    }
}

/* If the ears differ, the right one's line is dashed. */
static void draw(GtkDrawingArea *area, cairo_t *cr, int width, int height, gpointer context)
{
    const struct curve *curve = context;
    const graphene_rect_t plot = {{56, 14}, {(float)width - 72, (float)height - 42}};
    const GdkRGBA accent = theme_colour(GTK_WIDGET(area), "accent_color");
    if (curve->levels.error.message[0]) {
        set_ink(cr, theme_colour(GTK_WIDGET(area), "error_color"), 1);
        draw_caption(curve->area, cr, _("This file can no longer be read."),
                     (graphene_point_t){(float)width / 2, (float)height / 2}, 0.5, 0.5);
    }
    if (curve->levels.error.message[0] || curve->high_db == curve->low_db)
        return;
    draw_grid(curve, cr, &plot);
    cairo_set_line_width(cr, 2);
    cairo_set_line_join(cr, CAIRO_LINE_JOIN_ROUND);
    for (int ear = 0; ear < EARS; ear++) {
        for (int i = 0; i < POINTS; i++)
            cairo_line_to(cr, plot.origin.x + plot.size.width * (float)i / (POINTS - 1),
                          y_of(curve, &plot, curve->levels.db[ear][i]));
        cairo_set_dash(cr, (const double[]){4}, ear == RIGHT, 0);
        set_ink(cr, accent, 1);
        cairo_stroke_preserve(cr);
        cairo_line_to(cr, plot.origin.x + plot.size.width, y_of(curve, &plot, 0));
        cairo_line_to(cr, plot.origin.x, y_of(curve, &plot, 0));
        set_ink(cr, accent, 0.07);
        cairo_fill(cr);
    }
}

static void refresh(void *context)
{
    struct curve *curve = context;
    const otolith_settings *settings =
        picture_settings(model_picture(curve->model), &curve->subject);
    const struct shown_device *device =
        picture_device(model_picture(curve->model), &curve->subject);
    const bool is_heard = settings && !(device && device->kind == DEVICE_SPEAKERS);
    const char *path = is_heard ? settings_file(settings, KEY_HEADPHONES) : NULL;
    gtk_widget_set_visible(curve->row, path != NULL);
    if (!path || (strcmp(path, curve->path) == 0 && file_stamp(path) == curve->stamp))
        return;
    g_strlcpy(curve->path, path, sizeof curve->path);
    curve->stamp = file_stamp(path);
    g_autoptr(GTask) task = g_task_new(curve->row, NULL, on_measured, curve);
    g_task_set_task_data(task, g_strdup(path), g_free);
    g_task_run_in_thread(task, measure);
}

GtkWidget *curve_row_create(Model *model, const struct subject *subject)
{
    GtkWidget *area = g_object_new(GTK_TYPE_DRAWING_AREA, "content-height", 150, "accessible-role",
                                   GTK_ACCESSIBLE_ROLE_IMG, NULL);
    GtkWidget *row = g_object_new(ADW_TYPE_PREFERENCES_ROW, "child", area, "activatable", FALSE,
                                  "focusable", FALSE, NULL);
    struct curve *curve = owned_by(row, sizeof *curve);
    *curve = (struct curve){model, *subject, row, area};
    gtk_drawing_area_set_draw_func(GTK_DRAWING_AREA(area), draw, curve, NULL);
    model_listen(model, MODEL_CHANGED, row, refresh, curve);
    return titled(row, _("Curve"));
}
