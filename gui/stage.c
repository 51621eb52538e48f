/* The stage: the head from above, and a marker for each app. */
#include "marker.h"
#include "parts.h"
#include "stage_paint.h"

#define TURN_DEG 5.0
#define DISTANCE_FACTOR 1.12
#define DRAG_THRESHOLD 4.0
/* Without a graphics card, each frame costs milliseconds, however little of it is new. */
#define METER_FRAME_MS 250

enum { DISC = 42, SMALL_DISC = 30, ROOM_FOR_A_MARKER = 16000 /* square pixels */ };

#define TYPE_STAGE (stage_get_type())
G_DECLARE_FINAL_TYPE(Stage, stage, OTOLITH, STAGE, GtkWidget)

struct marker {
    Stage *stage;
    struct subject subject;
    GtkWidget *button;
    graphene_point_t at, shift; /* of its disc, and from its true place to there */
    graphene_rect_t home;       /* its box at its true place, when that shift was chosen */
};

struct _Stage {
    GtkWidget parent;
    Model *model;
    GtkWidget *floor;
    GPtrArray *markers; /* from the top down */
    struct stage_map map;
    struct marker *held;
    graphene_point_t held_at;
    bool dragging, crowded;
    uint64_t meters_drawn, floor_drawn;
    guint resizing, resting; /* timers; the second runs between two frames of the meters */
};

G_DEFINE_FINAL_TYPE(Stage, stage, GTK_TYPE_WIDGET) /* NOLINT(performance-no-int-to-ptr) */

static struct marker *marker_at(const Stage *stage, guint index)
{
    return g_ptr_array_index(stage->markers, index);
}

static const struct shown_app *app_of(const struct marker *marker)
{
    return picture_app(model_picture(marker->stage->model), &marker->subject);
}

static int disc_size(const Stage *stage)
{
    return stage->crowded ? SMALL_DISC : DISC;
}

static struct figure figure_of(const struct marker *marker)
{
    return (struct figure){app_of(marker), marker->at, disc_size(marker->stage) / 2.0,
                           subject_equal(&marker->subject, model_chosen(marker->stage->model))};
}

static void draw_floor(GtkDrawingArea *area, cairo_t *cr, UNUSED int width, UNUSED int height,
                       gpointer context)
{
    const Stage *stage = context;
    paint_floor(GTK_WIDGET(area), cr, &stage->map);
    for (guint i = 0; i < stage->markers->len; i++) {
        const struct figure figure = figure_of(marker_at(stage, i));
        if (figure.app)
            paint_extent(cr, &stage->map, &figure);
    }
    paint_head(GTK_WIDGET(area), cr, &stage->map);
}

static void stage_snapshot(GtkWidget *widget, GtkSnapshot *snapshot)
{
    const Stage *stage = OTOLITH_STAGE(widget);
    gtk_widget_snapshot_child(widget, stage->floor, snapshot);
    for (guint i = 0; i < stage->markers->len; i++) {
        const struct figure figure = figure_of(marker_at(stage, i));
        /* In a crowd, the loudspeakers of all would hide one another. */
        if (figure.app && (figure.chosen || model_picture(stage->model)->playing <= 6))
            paint_speakers(snapshot, &stage->map, &figure);
    }
    for (guint i = stage->markers->len; i-- > 0;) {
        const struct figure figure = figure_of(marker_at(stage, i));
        if (figure.app)
            paint_meter(widget, snapshot, &figure);
        gtk_widget_snapshot_child(widget, marker_at(stage, i)->button, snapshot);
    }
}

static gboolean on_rested(gpointer context);

/* Draws again only if a meter would look different. */
static void on_levels(void *context)
{
    Stage *stage = context;
    const struct picture *picture = model_picture(stage->model);
    uint64_t meters = HASH_START;
    if (stage->resting || !gtk_widget_get_mapped(GTK_WIDGET(stage)))
        return;
    for (const struct shown_app *app = picture->apps; app < picture->apps + picture->playing;
         app++) {
        for (unsigned c = 0; c < app->layout.count; c++) {
            const double share = meter_share(app->levels_db[c]);
            meters = hash_bytes(meters, &share, sizeof share);
        }
    }
    if (meters == stage->meters_drawn)
        return;
    stage->meters_drawn = meters;
    stage->resting = g_timeout_add(METER_FRAME_MS, on_rested, stage);
    gtk_widget_queue_draw(GTK_WIDGET(stage));
}

static gboolean on_rested(gpointer context)
{
    OTOLITH_STAGE(context)->resting = 0;
    on_levels(context);
    return G_SOURCE_REMOVE;
}

static graphene_rect_t home_of(const struct marker *marker)
{
    const graphene_point_t place = map_app(&marker->stage->map, app_of(marker));
    GtkRequisition size;
    gtk_widget_get_preferred_size(marker->button, NULL, &size);
    return (graphene_rect_t){{place.x - (float)size.width / 2,
                              place.y - (float)disc_size(marker->stage) / 2 - MARKER_PADDING},
                             {(float)size.width, (float)size.height}};
}

/* Returns the box that it takes. */
static graphene_rect_t allocate_marker(struct marker *marker)
{
    graphene_rect_t box = marker->home;
    box.origin.x = rintf(box.origin.x + marker->shift.x);
    box.origin.y = rintf(box.origin.y + marker->shift.y);
    marker->at =
        (graphene_point_t){box.origin.x + box.size.width / 2,
                           box.origin.y + (float)disc_size(marker->stage) / 2 + MARKER_PADDING};
    gtk_widget_size_allocate(marker->button,
                             &(GtkAllocation){(int)box.origin.x, (int)box.origin.y,
                                              (int)box.size.width, (int)box.size.height},
                             -1);
    return box;
}

/* A marker that has not moved stays where it is, whatever the others do. The rest then find room,
 * those that play before those that do not. The one in the user's hand needs none. */
static void place_markers(Stage *stage, bool anew)
{
    enum { STAYING, PLAYING, SILENT, TURNS };
    graphene_rect_t taken[PICTURE_MOST_APPS];
    int turns[PICTURE_MOST_APPS];
    size_t count = 0;
    for (guint i = 0; i < stage->markers->len; i++) {
        struct marker *marker = marker_at(stage, i);
        const graphene_rect_t home = app_of(marker) ? home_of(marker) : marker->home;
        turns[i] = !anew && graphene_rect_equal(&home, &marker->home) ? STAYING
                   : marker->subject.id[0]                            ? PLAYING
                                                                      : SILENT;
        marker->home = home;
    }
    for (int turn = 0; turn < TURNS; turn++) {
        for (guint i = 0; i < stage->markers->len; i++) {
            struct marker *marker = marker_at(stage, i);
            if (turns[i] != turn)
                continue;
            if (stage->dragging && marker == stage->held)
                marker->shift = (graphene_point_t){0, 0};
            else if (turn != STAYING)
                marker->shift = map_make_room(&stage->map, marker->home, taken, count);
            taken[count++] = allocate_marker(marker);
        }
    }
}

/* Hosts report many changes that do not show here, such as the pitch of the head. Returns whether
 * this one does. */
static bool redraw_floor_if_new(Stage *stage)
{
    const double yaw_deg = rint(degrees(stage->map.yaw_rad));
    uint64_t floor = hash_bytes(HASH_START, &yaw_deg, sizeof yaw_deg);
    for (guint i = 0; i < stage->markers->len; i++) {
        const struct figure figure = figure_of(marker_at(stage, i));
        floor = hash_bytes(floor + figure.chosen, &figure.at, sizeof figure.at);
        if (figure.app) {
            const struct shown_app *app = figure.app;
            floor = hash_bytes(floor + app->layout.count, app->settings.numbers,
                               sizeof app->settings.numbers);
            floor = hash_bytes(floor, app->points, app->point_count * sizeof *app->points);
        }
    }
    if (floor == stage->floor_drawn)
        return false;
    stage->floor_drawn = floor;
    gtk_widget_queue_draw(stage->floor);
    return true;
}

static bool is_crowded(const Stage *stage)
{
    return (float)stage->markers->len * ROOM_FOR_A_MARKER > stage->map.width * stage->map.height;
}

static gboolean on_resized(gpointer context)
{
    Stage *stage = context;
    stage->resizing = 0;
    model_refresh(stage->model);
    return G_SOURCE_REMOVE;
}

static void stage_size_allocate(GtkWidget *widget, int width, int height, UNUSED int baseline)
{
    Stage *stage = OTOLITH_STAGE(widget);
    const bool is_resized = (float)width != stage->map.width || (float)height != stage->map.height;
    stage->map = stage_map_make(model_picture(stage->model), width, height);
    gtk_widget_get_preferred_size(stage->floor, NULL, NULL);
    gtk_widget_size_allocate(stage->floor, &(GtkAllocation){0, 0, width, height}, -1);
    place_markers(stage, is_resized);
    redraw_floor_if_new(stage);
    if (stage->crowded != is_crowded(stage) && !stage->resizing)
        stage->resizing = g_idle_add(on_resized, stage);
}

static void raise_marker(struct marker *marker)
{
    GPtrArray *markers = marker->stage->markers;
    guint index;
    if (g_ptr_array_find(markers, marker, &index))
        g_ptr_array_insert(markers, 0, g_ptr_array_steal_index(markers, index));
}

static void on_drag_begin(GtkGesture *gesture, double x, double y, Stage *stage)
{
    GtkWidget *picked = gtk_widget_pick(GTK_WIDGET(stage), x, y, GTK_PICK_DEFAULT);
    GtkWidget *button = picked ? gtk_widget_get_ancestor(picked, GTK_TYPE_BUTTON) : NULL;
    stage->held = button ? g_object_get_data(G_OBJECT(button), "marker") : NULL;
    gtk_gesture_set_state(gesture,
                          stage->held ? GTK_EVENT_SEQUENCE_CLAIMED : GTK_EVENT_SEQUENCE_DENIED);
    if (!stage->held)
        return;
    stage->held_at = stage->held->at;
    gtk_widget_grab_focus(button);
    model_choose(stage->model, &stage->held->subject);
}

static void on_drag_update(UNUSED GtkGesture *gesture, double x, double y, Stage *stage)
{
    otolith_settings change = {0};
    if (!stage->held || !app_of(stage->held) || (!stage->dragging && hypot(x, y) < DRAG_THRESHOLD))
        return;
    model_remote(stage->model)->holding = stage->dragging = true;
    raise_marker(stage->held);
    map_place(&stage->map, app_of(stage->held),
              (graphene_point_t){stage->held_at.x + (float)x, stage->held_at.y + (float)y},
              &change);
    model_change(stage->model, &stage->held->subject, &change);
}

static void let_go(Stage *stage)
{
    if (stage->held && stage->dragging) /* It has yet to find room. */
        stage->held->home = (graphene_rect_t){0};
    stage->held = NULL;
    model_remote(stage->model)->holding = stage->dragging = false;
    gtk_widget_queue_allocate(GTK_WIDGET(stage));
}

static void nudge(struct marker *marker, enum key key, double amount)
{
    const double value = settings_number(&app_of(marker)->settings, key);
    model_choose(marker->stage->model, &marker->subject);
    model_set_number(marker->stage->model, &marker->subject, key,
                     key == KEY_DISTANCE
                         ? rint(100 * fmax(value, 0.1) * pow(DISTANCE_FACTOR, amount)) / 100
                         : value + amount);
}

static gboolean on_key(UNUSED GtkEventController *keys, guint key, UNUSED guint code,
                       GdkModifierType modifiers, struct marker *marker)
{
    static const struct {
        guint key;
        enum key setting;
        double amount;
    } moves[] = {
        {GDK_KEY_Left, KEY_AZIMUTH, TURN_DEG},
        {GDK_KEY_Right, KEY_AZIMUTH, -TURN_DEG},
        {GDK_KEY_Up, KEY_DISTANCE, 1},
        {GDK_KEY_Down, KEY_DISTANCE, -1},
        {GDK_KEY_Page_Up, KEY_ELEVATION, TURN_DEG},
        {GDK_KEY_Page_Down, KEY_ELEVATION, -TURN_DEG},
        {GDK_KEY_bracketright, KEY_WIDTH, 15},
        {GDK_KEY_bracketleft, KEY_WIDTH, -15},
    };
    if (!app_of(marker) || (modifiers & (GDK_CONTROL_MASK | GDK_ALT_MASK)))
        return FALSE;
    if (key == GDK_KEY_Delete) {
        forget_app(marker->button, marker->stage->model, &marker->subject);
        return TRUE;
    }
    for (size_t i = 0; i < COUNT_OF(moves); i++) {
        if (moves[i].key == key) {
            nudge(marker, moves[i].setting, moves[i].amount * (modifiers & GDK_SHIFT_MASK ? 3 : 1));
            return TRUE;
        }
    }
    return FALSE;
}

static void on_marker_chosen(struct marker *marker)
{
    model_choose(marker->stage->model, &marker->subject);
}

static void add_marker(Stage *stage, const struct shown_app *app)
{
    GtkWidget *button = marker_create();
    GtkEventController *keys = gtk_event_controller_key_new();
    struct marker *marker = g_new(struct marker, 1);
    *marker = (struct marker){stage, app->subject, button};
    g_object_set_data_full(G_OBJECT(button), "marker", marker, g_free);
    g_signal_connect(keys, "key-pressed", G_CALLBACK(on_key), marker);
    g_signal_connect_swapped(button, "clicked", G_CALLBACK(on_marker_chosen), marker);
    gtk_widget_add_controller(button, keys);
    gtk_widget_set_parent(button, GTK_WIDGET(stage));
    g_ptr_array_add(stage->markers, marker);
}

/* NULL if there are no markers. */
static GtkWidget *chosen_button(const Stage *stage)
{
    for (guint i = 0; i < stage->markers->len; i++)
        if (figure_of(marker_at(stage, i)).chosen)
            return marker_at(stage, i)->button;
    return gtk_widget_get_next_sibling(stage->floor);
}

/* An app gets a new marker when it starts or stops. GTK would leave the focus on the old one until
 * it has drawn again, and lose the keys that came meanwhile. */
static void hand_focus_on(Stage *stage)
{
    GtkWidget *next = chosen_button(stage);
    if (!next || !gtk_widget_grab_focus(next))
        gtk_root_set_focus(gtk_widget_get_root(GTK_WIDGET(stage)), NULL);
}

static void refresh(void *context)
{
    Stage *stage = context;
    const struct picture *picture = model_picture(stage->model);
    bool marked[PICTURE_MOST_APPS] = {0}, lost_focus = false;
    for (guint i = stage->markers->len; i-- > 0;) {
        struct marker *marker = marker_at(stage, i);
        if (app_of(marker)) {
            marked[app_of(marker) - picture->apps] = true;
            continue;
        }
        if (marker == stage->held)
            let_go(stage);
        lost_focus |= gtk_widget_is_focus(marker->button);
        g_ptr_array_remove_index(stage->markers, i);
        gtk_widget_unparent(marker->button);
    }
    for (size_t i = 0; i < picture->app_count; i++)
        if (!marked[i] && picture_app(picture, &picture->apps[i].subject) == &picture->apps[i])
            add_marker(stage, &picture->apps[i]);
    stage->crowded = is_crowded(stage);
    for (guint i = 0; i < stage->markers->len; i++) {
        const struct figure figure = figure_of(marker_at(stage, i));
        marker_show(marker_at(stage, i)->button, picture, &figure, !stage->crowded);
    }
    if (lost_focus)
        hand_focus_on(stage);
    stage->map.yaw_rad = radians(settings_number(&picture->scene, KEY_YAW));
    if (redraw_floor_if_new(stage))
        gtk_widget_queue_allocate(GTK_WIDGET(stage));
}

/* The markers' buttons follow the floor, in the order in which their apps came. */
static GtkWidget *button_beside(const Stage *stage, GtkWidget *button, bool forward)
{
    GtkWidget *first = gtk_widget_get_next_sibling(stage->floor),
              *last = gtk_widget_get_last_child(GTK_WIDGET(stage));
    if (forward)
        return button == last ? first : gtk_widget_get_next_sibling(button);
    return button == first ? last : gtk_widget_get_prev_sibling(button);
}

/* Tab enters at the app that is chosen, and goes once round them all. That chooses none of them, so
 * that one can pass them on the way to the chosen app's settings. */
static gboolean stage_focus(GtkWidget *widget, GtkDirectionType direction)
{
    const Stage *stage = OTOLITH_STAGE(widget);
    GtkWidget *now = gtk_widget_get_focus_child(widget), *start = chosen_button(stage);
    if (!start)
        return FALSE;
    const bool forward =
        direction != GTK_DIR_TAB_BACKWARD && direction != GTK_DIR_LEFT && direction != GTK_DIR_UP;
    GtkWidget *end = button_beside(stage, start, false);
    if (!now)
        return gtk_widget_grab_focus(forward ? start : end);
    return now != (forward ? end : start) &&
           gtk_widget_grab_focus(button_beside(stage, now, forward));
}

static void stage_dispose(GObject *object)
{
    Stage *stage = OTOLITH_STAGE(object);
    g_clear_handle_id(&stage->resizing, g_source_remove);
    g_clear_handle_id(&stage->resting, g_source_remove);
    g_clear_pointer(&stage->markers, g_ptr_array_unref);
    for (GtkWidget *child; (child = gtk_widget_get_first_child(GTK_WIDGET(stage)));)
        gtk_widget_unparent(child);
    G_OBJECT_CLASS(stage_parent_class)->dispose(object);
}

static void stage_class_init(StageClass *class)
{
    GtkWidgetClass *widget = GTK_WIDGET_CLASS(class);
    G_OBJECT_CLASS(class)->dispose = stage_dispose;
    widget->snapshot = stage_snapshot;
    widget->size_allocate = stage_size_allocate;
    widget->focus = stage_focus;
    gtk_widget_class_set_css_name(widget, "stage");
    gtk_widget_class_set_accessible_role(widget, GTK_ACCESSIBLE_ROLE_GROUP);
}

static void stage_init(Stage *stage)
{
    GtkGesture *drag = gtk_gesture_drag_new();
    stage->markers = g_ptr_array_new();
    stage->floor =
        g_object_new(GTK_TYPE_DRAWING_AREA, "accessible-role", GTK_ACCESSIBLE_ROLE_IMG, NULL);
    gtk_drawing_area_set_draw_func(GTK_DRAWING_AREA(stage->floor), draw_floor, stage, NULL);
    gtk_widget_set_parent(named(stage->floor, _("Your head from above")), GTK_WIDGET(stage));
    gtk_event_controller_set_propagation_phase(GTK_EVENT_CONTROLLER(drag), GTK_PHASE_CAPTURE);
    g_signal_connect(drag, "drag-begin", G_CALLBACK(on_drag_begin), stage);
    g_signal_connect(drag, "drag-update", G_CALLBACK(on_drag_update), stage);
    g_signal_connect_swapped(drag, "drag-end", G_CALLBACK(let_go), stage);
    gtk_widget_add_controller(GTK_WIDGET(stage), GTK_EVENT_CONTROLLER(drag));
    gtk_widget_set_overflow(GTK_WIDGET(stage), GTK_OVERFLOW_HIDDEN);
}

GtkWidget *stage_create(Model *model)
{
    Stage *stage = g_object_new(TYPE_STAGE, NULL);
    stage->model = model;
    model_listen(model, MODEL_CHANGED, stage, refresh, stage);
    model_listen(model, MODEL_LEVELS, stage, on_levels, stage);
    return named(GTK_WIDGET(stage), _("Apps round your head"));
}
