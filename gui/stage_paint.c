#include "stage_paint.h"

#include "app_icon.h"
#include "widgets.h"

#define METER_RANGE_DB 60.0
#define METER_STEP_DB 3.0

double meter_share(double level_db)
{
    return clamp(1 + METER_STEP_DB * rint(level_db / METER_STEP_DB) / METER_RANGE_DB, 0, 1);
}

static void circle(cairo_t *cr, graphene_point_t at, double radius)
{
    cairo_new_sub_path(cr);
    cairo_arc(cr, at.x, at.y, radius, 0, 2 * M_PI);
}

static void ellipse(cairo_t *cr, double x, double y, double half_width, double half_height)
{
    cairo_save(cr);
    cairo_translate(cr, x, y);
    cairo_scale(cr, half_width, half_height);
    circle(cr, (graphene_point_t){0, 0}, 1);
    cairo_restore(cr);
}

static void rounded_box(cairo_t *cr, double x, double half_width, double half_height, double corner)
{
    cairo_new_sub_path(cr);
    for (int i = 0; i < 4; i++)
        cairo_arc(cr, x + (i == 0 || i == 3 ? 1 : -1) * (half_width - corner),
                  (i < 2 ? 1 : -1) * (half_height - corner), corner, i * M_PI / 2,
                  (i + 1) * M_PI / 2);
    cairo_close_path(cr);
}

/* Part of a ring round the head, between two azimuths. */
static void arc(cairo_t *cr, const struct stage_map *map, double radius, double from_rad,
                double to_rad)
{
    cairo_new_sub_path(cr);
    cairo_arc(cr, map->centre.x, map->centre.y, radius, -M_PI / 2 - to_rad, -M_PI / 2 - from_rad);
}

void paint_floor(GtkWidget *widget, cairo_t *cr, const struct stage_map *map)
{
    const GdkRGBA ink = theme_colour(widget, "view_fg_color");
    cairo_set_line_width(cr, 1);
    for (int metres = (int)STAGE_RANGE_M; metres > 0; metres--) {
        char text[16];
        circle(cr, map->centre, map_radius(map, metres));
        set_ink(cr, ink, 0.022);
        cairo_fill_preserve(cr);
        set_ink(cr, ink, 0.11);
        cairo_stroke(cr);
        format_text(text, sizeof text, "%d m", metres);
        set_ink(cr, ink, 0.55);
        if (map->radius > 150 || metres != 2)
            draw_caption(widget, cr, text, map_point(map, M_PI, map_radius(map, metres) - 2), 0.5,
                         1);
    }
    for (int angle_deg = 0; angle_deg < 360; angle_deg += 15) {
        const graphene_point_t from = map_point(map, radians(angle_deg), map->radius),
                               to = map_point(map, radians(angle_deg),
                                              map->radius + (angle_deg % 45 ? 3 : 6));
        cairo_move_to(cr, from.x, from.y);
        cairo_line_to(cr, to.x, to.y);
    }
    set_ink(cr, ink, 0.22);
    cairo_stroke(cr);
    set_ink(cr, ink, 0.6);
    draw_caption(widget, cr, _("Front"), map_point(map, 0, map->radius + 6), 0.5, 1);
    draw_caption(widget, cr, _("Behind"), map_point(map, M_PI, map->radius + 6), 0.5, 0);
    draw_caption(widget, cr, C_("left", "L"), map_point(map, M_PI / 2, map->radius + 10), 1, 0.5);
    draw_caption(widget, cr, C_("right", "R"), map_point(map, -M_PI / 2, map->radius + 10), 0, 0.5);
}

static GdkRGBA blend(GdkRGBA from, GdkRGBA to, double share)
{
    return (GdkRGBA){(float)lerp(from.red, to.red, share), (float)lerp(from.green, to.green, share),
                     (float)lerp(from.blue, to.blue, share), 1};
}

/* The shoulders stay with the room, and the head turns on them. */
void paint_head(GtkWidget *widget, cairo_t *cr, const struct stage_map *map)
{
    const GdkRGBA ink = theme_colour(widget, "view_fg_color"),
                  floor = theme_colour(widget, "view_bg_color");
    cairo_save(cr);
    cairo_translate(cr, map->centre.x, map->centre.y);
    cairo_scale(cr, map->head_radius, map->head_radius);
    ellipse(cr, 0, 0.3, 1.75, 0.68);
    set_ink(cr, blend(floor, ink, 0.14), 1);
    cairo_fill(cr);

    cairo_rotate(cr, -map->yaw_rad);
    set_ink(cr, blend(floor, ink, 0.34), 1);
    ellipse(cr, 0, 0, 0.8, 0.95);
    cairo_fill(cr);
    cairo_move_to(cr, -0.24, -0.86);
    cairo_curve_to(cr, -0.06, -1.32, 0.06, -1.32, 0.24, -0.86);
    cairo_fill(cr);

    set_ink(cr, blend(floor, ink, 0.78), 1);
    rounded_box(cr, 0, 0.9, 0.12, 0.05);
    rounded_box(cr, -0.92, 0.19, 0.42, 0.17);
    rounded_box(cr, 0.92, 0.19, 0.42, 0.17);
    cairo_fill(cr);
    cairo_restore(cr);
}

static bool has_speakers(const struct shown_app *app)
{
    return !settings_on(&app->settings, KEY_BYPASS) && app->point_count == 0;
}

/* From above, a raised loudspeaker is nearer to the head than the others. */
static struct polar speaker_place(const struct stage_map *map, const struct shown_app *app,
                                  const struct speaker *speaker)
{
    const struct vec3 aim =
        speaker_direction(speaker, settings_number(&app->settings, KEY_SPREAD), 0);
    const struct polar own = polar_from_xyz(aim.x, aim.y, aim.z);
    return (struct polar){map_azimuth(map, app) + own.azimuth_rad, 0,
                          map_radius(map, settings_place(&app->settings).distance_m) *
                              square(cos(own.elevation_rad))};
}

static void paint_span(cairo_t *cr, const struct stage_map *map, const struct figure *figure)
{
    const struct shown_app *app = figure->app;
    const double middle = map_azimuth(map, app),
                 radius = map_radius(map, settings_place(&app->settings).distance_m),
                 half_width = radians(settings_number(&app->settings, KEY_WIDTH)) / 2;
    double reach = 0;
    for (unsigned c = 0; c < app->layout.count; c++) {
        const struct speaker speaker = layout_speaker(&app->layout, c);
        const struct polar place = speaker_place(map, app, &speaker);
        reach = fmax(reach, fabs(place.azimuth_rad - middle));
        if (half_width > 0 && !speaker.is_lfe)
            arc(cr, map, place.distance_m, place.azimuth_rad - half_width,
                place.azimuth_rad + half_width);
    }
    cairo_set_line_width(cr, figure->disc_radius);
    set_ink(cr, app_colour(app), figure->chosen ? 0.24 : 0.12);
    cairo_stroke(cr);
    arc(cr, map, radius, middle - reach, middle + reach);
    cairo_set_line_width(cr, figure->chosen ? 2 : 1.5);
    set_ink(cr, app_colour(app), figure->chosen ? 0.7 : 0.28);
    cairo_stroke(cr);
}

static void paint_shape(cairo_t *cr, const struct stage_map *map, const struct shown_app *app)
{
    const struct basis facing = basis_facing(map_azimuth(map, app), 0);
    const struct vec3 middle =
        vec3_scale(facing.front, (float)settings_place(&app->settings).distance_m);
    for (unsigned i = 0; i < app->point_count; i++) {
        const struct vec3 at = vec3_add(middle, basis_apply(&facing, app->points[i]));
        circle(cr, map_point(map, atan2f(at.y, at.x), map_radius(map, hypotf(at.x, at.y))), 2);
    }
    cairo_fill(cr);
}

void paint_extent(cairo_t *cr, const struct stage_map *map, const struct figure *figure)
{
    const struct shown_app *app = figure->app;
    const graphene_point_t place = map_app(map, app);
    cairo_save(cr);
    cairo_set_line_cap(cr, CAIRO_LINE_CAP_ROUND);
    if (has_speakers(app))
        paint_span(cr, map, figure);
    set_ink(cr, app_colour(app), figure->chosen ? 0.9 : 0.6);
    paint_shape(cr, map, app);
    cairo_set_line_width(cr, 1.5);
    cairo_set_dash(cr, (const double[]){0.5, 4}, 2, 0);
    if (settings_on(&app->settings, KEY_ORBIT))
        circle(cr, map->centre, map_radius(map, settings_place(&app->settings).distance_m));
    cairo_move_to(cr, place.x, place.y);
    cairo_line_to(cr, figure->at.x, figure->at.y);
    cairo_stroke(cr);
    circle(cr, place, 3);
    cairo_fill(cr);
    cairo_restore(cr);
}

static cairo_t *patch_at(GtkSnapshot *snapshot, graphene_point_t at, double reach)
{
    const float side = ceilf((float)reach) + 1;
    cairo_t *cr = gtk_snapshot_append_cairo(
        snapshot,
        &GRAPHENE_RECT_INIT(floorf(at.x) - side, floorf(at.y) - side, 2 * side, 2 * side));
    cairo_translate(cr, at.x, at.y);
    return cr;
}

/* It faces down the page, and sends out one to three waves. */
static void paint_speaker(cairo_t *cr, GdkRGBA colour, double share, double alpha)
{
    rounded_box(cr, 0, 0.55, 0.42, 0.16);
    cairo_move_to(cr, -0.4, 0.2);
    cairo_line_to(cr, 0.4, 0.2);
    cairo_line_to(cr, 0.95, 0.95);
    cairo_line_to(cr, -0.95, 0.95);
    set_ink(cr, colour, alpha * (share > 0 ? 1 : 0.55));
    cairo_fill(cr);
    cairo_set_line_width(cr, 0.2);
    cairo_set_line_cap(cr, CAIRO_LINE_CAP_ROUND);
    for (int wave = 0; wave < 3; wave++) {
        cairo_arc(cr, 0, 0, 1.55 + 0.55 * wave, radians(62), radians(118));
        set_ink(cr, colour, alpha * clamp(3.3 * share - wave, 0, 1) * (0.9 - 0.2 * wave));
        cairo_stroke(cr);
    }
}

void paint_speakers(GtkSnapshot *snapshot, const struct stage_map *map, const struct figure *figure)
{
    const struct shown_app *app = figure->app;
    const double size = clamp(map->radius / 28, 5.5, 10) * (figure->chosen ? 1 : 0.72);
    for (unsigned c = 0; has_speakers(app) && c < app->layout.count; c++) {
        const struct speaker speaker = layout_speaker(&app->layout, c);
        if (speaker.is_lfe)
            continue;
        const struct polar place = speaker_place(map, app, &speaker);
        const graphene_point_t at = map_point(map, place.azimuth_rad, place.distance_m);
        if (graphene_point_distance(&at, &figure->at, NULL, NULL) < figure->disc_radius)
            continue;
        cairo_t *cr = patch_at(snapshot, at, 3 * size);
        cairo_rotate(cr, -place.azimuth_rad);
        cairo_scale(cr, size, size);
        paint_speaker(cr, app_colour(app), meter_share(app->levels_db[c]),
                      figure->chosen ? 1 : 0.6);
        cairo_destroy(cr);
    }
}

/* The level rises from the bottom of the ring, up both of its sides. */
void paint_meter(GtkWidget *widget, GtkSnapshot *snapshot, const struct figure *figure)
{
    const double radius = figure->disc_radius + 3.5;
    const GdkRGBA colour = app_colour(figure->app);
    double share = 0;
    for (unsigned c = 0; c < figure->app->layout.count; c++)
        share = fmax(share, meter_share(figure->app->levels_db[c]));
    cairo_t *cr = patch_at(snapshot, figure->at, radius + 8);
    if (figure->chosen) {
        circle(cr, (graphene_point_t){0, 0}, radius + 7);
        set_ink(cr, colour, 0.2);
        cairo_fill_preserve(cr);
        set_ink(cr, colour, 0.6);
        cairo_set_line_width(cr, 1);
        cairo_stroke(cr);
    }
    circle(cr, (graphene_point_t){0, 0},
           figure->disc_radius); /* Nothing shows through a dim disc. */
    set_ink(cr, theme_colour(widget, "view_bg_color"), 1);
    cairo_fill(cr);
    cairo_set_line_width(cr, 3);
    cairo_set_line_cap(cr, CAIRO_LINE_CAP_ROUND);
    if (share > 0)
        cairo_arc(cr, 0, 0, radius, M_PI / 2 - share * M_PI, M_PI / 2 + share * M_PI);
    set_ink(cr, colour, 1);
    cairo_stroke(cr);
    cairo_destroy(cr);
}
