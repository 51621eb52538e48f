/* A host that is asked for several things at once, or for something slow. */
#include "client/links.h"
#include "engine/change.h"
#include "host/host.h"
#include "support.h"

static struct hosts first, second;

static struct host *start_host(unsigned rate_hz)
{
    struct host *host = host_create(&(struct host_options){.kind = "test"});
    ck_assert_int_eq(host_start(host, rate_hz, NULL), 0);
    ck_assert(hosts_scan(&first, NULL) == 0 && hosts_scan(&second, NULL) == 0);
    return host;
}

static void stop_host(struct host *host)
{
    hosts_close(&first);
    hosts_close(&second);
    host_destroy(host);
}

static void add_player(struct host *host, const char *pairs)
{
    struct stream_description description = {.name = "player", .forced = settings_of(pairs)};
    layout_standard(&description.layout, 2);
    ck_assert_ptr_nonnull(host_add_stream(host, &description, NULL));
}

static cJSON *request_with(const char *command, const char *pairs)
{
    cJSON *request = request_create(command);
    cJSON_AddStringToObject(request, "app", "player");
    cJSON_AddItemToObject(request, "settings",
                          settings_to_json(settings_of(pairs), SCOPE_ANY, true));
    return request;
}

static bool next_is_ok(struct hosts *hosts)
{
    cJSON *reply;
    while (!(reply = link_receive(hosts->links)))
        hosts_wait(hosts, -1, 1);
    const bool ok = cJSON_IsTrue(cJSON_GetObjectItem(reply, "ok"));
    cJSON_Delete(reply);
    return ok;
}

/* Of the scene, or of the stream with that index. */
static double number_now(int stream, const char *key)
{
    hosts_ask(&second, request_create("list"), 60);
    const cJSON *state = second.links->reply;
    const cJSON *owner = cJSON_GetArrayItem(cJSON_GetObjectItem(state, "streams"), stream);
    return json_number(stream < 0 ? cJSON_GetObjectItem(state, "scene")
                                  : cJSON_GetObjectItem(owner, "settings"),
                       key, NAN);
}

/* This room takes seconds to build, and all the rest is done before it is. */
START_TEST(nothing_waits_for_a_room_that_is_being_built)
{
    struct host *host = start_host(192000);
    hosts_tell(&first, request_with("set", "room=cathedral room_time=20 master=-3"));
    cJSON *pose = request_create("head");
    cJSON_AddNumberToObject(pose, "yaw", 30);
    hosts_tell(&first, pose);
    while (number_now(-1, "yaw") != 30)
        continue;

    add_player(host, "");
    hosts_tell(&second, request_with("place", "azimuth=70 width=40"));
    hosts_tell(&second, request_with("set", "master=-6"));
    ck_assert(next_is_ok(&second) && next_is_ok(&second));
    ck_assert(number_now(0, "width") == 40 && number_now(-1, "master") == -6);
    ck_assert_double_lt(number_now(-1, "room_time"), 1);

    ck_assert(next_is_ok(&first) && next_is_ok(&first));
    ck_assert(number_now(-1, "room_time") == 20 && number_now(-1, "yaw") == 30 &&
              number_now(-1, "master") == -6);
    stop_host(host);
}
END_TEST

START_TEST(of_a_hundred_waiting_rooms_the_last_is_built_and_a_bad_one_is_refused_alone)
{
    struct host *host = start_host(RATE);
    const unsigned before = parts_built[COST_ROOM];
    for (int i = 1; i <= 100; i++) {
        char pairs[64];
        format_text(pairs, sizeof pairs, "room=hall room_seed=%d %s", i,
                    i == 50 ? "headphones=absent.txt" : "");
        cJSON *request = request_with("set", pairs);
        ck_assert_int_eq(queue_message(&first.links->out, request), 0);
        cJSON_Delete(request);
    }
    for (int i = 1; i <= 100; i++)
        ck_assert_int_eq(next_is_ok(&first), i != 50);
    ck_assert_double_eq(number_now(-1, "room_seed"), 100);
    ck_assert_uint_le(parts_built[COST_ROOM] - before, 3);
    stop_host(host);
}
END_TEST

START_TEST(a_connections_requests_keep_their_order)
{
    struct host *host = start_host(RATE);
    add_player(host, "");
    hosts_tell(&first, request_with("place", "width=90 azimuth=10"));
    hosts_tell(&first, request_with("place", "azimuth=20"));
    hosts_tell(&first, request_with("set", "room=hall"));
    hosts_tell(&first, request_create("list"));
    ck_assert(next_is_ok(&first) && next_is_ok(&first) && next_is_ok(&first));
    cJSON *state;
    while (!(state = link_receive(first.links)))
        hosts_wait(&first, -1, 1);
    ck_assert_str_eq(json_text(cJSON_GetObjectItem(state, "scene"), "room", ""), "hall");
    cJSON_Delete(state);
    ck_assert(number_now(0, "azimuth") == 20 && number_now(0, "width") == 90);
    stop_host(host);
}
END_TEST

START_TEST(a_place_that_one_stream_refuses_changes_none)
{
    struct host *host = start_host(RATE);
    add_player(host, "");
    add_player(host, "azimuth=90 distance=1500");
    hosts_tell(&first, request_with("place", "x=1500 gain=-3"));
    ck_assert(!next_is_ok(&first));
    ck_assert(number_now(0, "distance") == 1 && number_now(0, "gain") == 0);
    stop_host(host);
}
END_TEST

START_TEST(an_edit_of_the_settings_file_is_not_lost_to_a_place_that_comes_first)
{
    struct host *host = start_host(RATE);
    char path[PATH_MAX];
    add_player(host, "");
    ck_assert(rules_path(RULES_CONFIG, path, NULL) == 0 && make_parents(path, NULL) == 0);
    const char *text = "[scene]\nmaster = -20\n";
    ck_assert_int_eq(file_replace(path, text, strlen(text), NULL), 0);
    hosts_tell(&first, request_with("place", "azimuth=20"));
    ck_assert(next_is_ok(&first));
    add_player(host, "");
    ck_assert_double_eq(number_now(-1, "master"), -20);
    stop_host(host);
}
END_TEST

/* The frame about which its energy lies. */
static double centre_of(const float *samples, size_t count)
{
    double moment = 0, energy = 0;
    for (size_t i = 0; i < count; i++) {
        moment += (double)i * square(samples[i]);
        energy += square(samples[i]);
    }
    return moment / energy;
}

/* Those of a graph, which no program can ask for. The delay between the ears at the side is that of
 * a sphere by Woodworth's formula, give or take what real heads differ by. */
START_TEST(at_the_highest_rates_the_head_keeps_its_size)
{
    static const unsigned rates[] = {352800, 384000, 768000};
    static const char *const ways[] = {"", "renderer=parametric", "width=10 doppler=1 upmix=1"};
    for (size_t r = 0; r < COUNT_OF(rates); r++) {
        const size_t frames = rates[r] / 20;
        struct host *host = start_host(rates[r]);
        float *in = make_floats(frames), *ears[EARS] = {make_floats(frames), make_floats(frames)};
        for (size_t i = 0; i < rates[r] / 200; i++) /* Five cycles of 1 kHz, under a window. */
            in[i] = (float)(0.1 * square(sin(M_PI * 200 * (double)i / rates[r])) *
                            sin(2 * M_PI * 1000 * (double)i / rates[r]));
        for (size_t w = 0; w < COUNT_OF(ways); w++) {
            otolith_settings forced = *settings_of(ways[w]);
            settings_merge(&forced, settings_of("azimuth=90 spread=0 room_send=-60"), SCOPE_ANY);
            struct stream_description description = {.name = "player", .forced = &forced};
            layout_standard(&description.layout, 2);
            struct host_stream *stream = host_add_stream(host, &description, NULL);
            otolith_engine_reset(host_engine(host));
            otolith_stream_feed(host_stream_handle(stream), (const float *const[]){in, in});
            otolith_engine_render(host_engine(host), ears[LEFT], ears[RIGHT], frames);
            host_remove_stream(host, stream);
            const double lag_ms =
                1000 * (centre_of(ears[RIGHT], frames) - centre_of(ears[LEFT], frames)) / rates[r];
            ck_assert_msg(fabs(lag_ms - 0.66) < 0.2, "%u Hz, '%s': %g ms", rates[r], ways[w],
                          lag_ms);
        }
        stop_host(host);
    }
}
END_TEST

SUITE("jobs", an_edit_of_the_settings_file_is_not_lost_to_a_place_that_comes_first,
      at_the_highest_rates_the_head_keeps_its_size, nothing_waits_for_a_room_that_is_being_built,
      of_a_hundred_waiting_rooms_the_last_is_built_and_a_bad_one_is_refused_alone,
      a_connections_requests_keep_their_order, a_place_that_one_stream_refuses_changes_none)
