/* The plugin as a guest in someone else's process. */
#include <dirent.h>
#include <dlfcn.h>
#include <locale.h>
#include <pthread.h>
#include <spawn.h>
#include <sys/wait.h>

#include "app.h"
#include "client/links.h"

enum { FRAMES = 6000 };

static int count_entries(const char *folder)
{
    DIR *listing = opendir(folder);
    int count = -2;
    ck_assert_ptr_nonnull(listing);
    while (readdir(listing))
        count++;
    closedir(listing);
    return count;
}

/* The first stream's azimuth, as the socket reports it. */
static double ask_azimuth(const char *new_azimuth)
{
    static struct hosts hosts;
    ck_assert(hosts_scan(&hosts, NULL) == 0 && hosts.count == 1);
    if (new_azimuth) {
        cJSON *request = request_create("place");
        cJSON_AddStringToObject(request, "app", "*");
        cJSON_AddRawToObject(cJSON_AddObjectToObject(request, "settings"), "azimuth", new_azimuth);
        hosts_ask(&hosts, request, 30);
    }
    hosts_ask(&hosts, request_create("list"), 30);
    const cJSON *stream =
        cJSON_GetArrayItem(cJSON_GetObjectItem(hosts.links[0].reply, "streams"), 0);
    const double azimuth = json_number(cJSON_GetObjectItem(stream, "settings"), "azimuth", NAN);
    hosts_close(&hosts);
    return azimuth;
}

static bool plays_once(const char *fields)
{
    static const float in[256] = {0.5f};
    snd_pcm_t *pcm;
    if (try_open(&pcm, fields, 0) < 0)
        return false;
    const bool ok = try_wish(pcm, usual_wish) == 0 && snd_pcm_writei(pcm, in, 256) == 256 &&
                    snd_pcm_drain(pcm) == 0;
    return snd_pcm_close(pcm) == 0 && ok;
}

START_TEST(a_thousand_opens_leave_nothing_behind)
{
    ck_assert(plays_once("room off"));
    const int descriptors = count_entries("/proc/self/fd");
    for (int i = 0; i < 1000; i++)
        if (!plays_once("room off"))
            ck_abort_msg("open %d: %s", i, alsa_messages);
    ck_assert_int_eq(count_entries("/proc/self/fd"), descriptors);
    ck_assert_int_eq(count_entries("otolith"), 0);
}
END_TEST

static void *open_many(void *ok)
{
    for (int i = 0; i < 10; i++)
        *(bool *)ok &= plays_once("slave.pcm null");
    return NULL;
}

START_TEST(several_threads_open_their_own)
{
    pthread_t threads[4];
    bool ok[COUNT_OF(threads)] = {true, true, true, true};
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        pthread_create(&threads[i], NULL, open_many, &ok[i]);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        ck_assert(pthread_join(threads[i], NULL) == 0 && ok[i]);
}
END_TEST

START_TEST(a_forked_child_may_close_it_and_open_its_own)
{
    snd_pcm_t *pcm = open_pcm("azimuth 20", 0, usual_wish);
    int status = -1;
    ck_assert_double_eq(ask_azimuth(NULL), 20);
    const pid_t child = fork();
    if (child == 0)
        _exit(!(snd_pcm_close(pcm) == 0 && plays_once("room off")));
    ck_assert(waitpid(child, &status, 0) == child && status == 0);
    ck_assert_double_eq(ask_azimuth("30"), 30);
    snd_pcm_close(pcm);
}
END_TEST

START_TEST(it_survives_being_unloaded_and_exports_only_its_entry_point)
{
    for (int i = 0; i < 3; i++) {
        ck_assert(plays_once(""));
        snd_config_update_free_global(); /* This closes every plugin. */
    }
    void *plugin = dlopen(PLUGIN_PATH, RTLD_NOW);
    ck_assert(dlsym(plugin, "_snd_pcm_otolith_open") && !dlsym(plugin, "otolith_engine_create") &&
              !dlsym(plugin, "plugin_start"));
    dlclose(plugin);
}
END_TEST

START_TEST(a_decimal_comma_locale_changes_nothing)
{
    const float *in = make_noise(FRAMES, 1, 0.2f),
                *expected =
                    expected_sound("azimuth=22.5 gain=-1.5 room_time=0.35", in, FRAMES, FRAMES);
    write_text("otolith/otolith.conf", "[scene]\nroom_time = 0.35\ngain = -1.5\n");
    char *const localedef[] = {(char[]){"localedef"}, (char[]){"--inputfile=de_DE"},
                               (char[]){"--charmap=UTF-8"}, (char[]){"./de_DE.UTF-8"}, NULL};
    pid_t child;
    int status;
    ck_assert_int_eq(posix_spawnp(&child, localedef[0], NULL, NULL, localedef, environ), 0);
    ck_assert_msg(waitpid(child, &status, 0) == child && status == 0,
                  "this test needs Debian's locales");
    char here[PATH_MAX];
    ck_assert(getcwd(here, sizeof here) && setenv("LOCPATH", here, 1) == 0);
    ck_assert(setlocale(LC_ALL, "de_DE.UTF-8") && localeconv()->decimal_point[0] == ',');
    snd_pcm_t *pcm = open_pcm("azimuth 22.5", 0, usual_wish);
    ck_assert(snd_pcm_writei(pcm, in, FRAMES) == FRAMES && snd_pcm_drain(pcm) == 0);
    ck_assert_double_lt(error_db(fake_card.heard[LEFT], expected, FRAMES), -120);
    ck_assert_double_eq(ask_azimuth("-7.25"), -7.25);
    ck_assert(localeconv()->decimal_point[0] == ',');
    snd_pcm_close(pcm);
}
END_TEST

static volatile sig_atomic_t signals_taken;

static void on_signal(int number)
{
    signals_taken += number != 0;
}

START_TEST(its_thread_takes_none_of_the_programs_signals)
{
    sigset_t user;
    signal(SIGUSR1, on_signal);
    snd_pcm_t *pcm = open_pcm("", 0, usual_wish);
    sigemptyset(&user);
    sigaddset(&user, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &user, NULL);
    kill(getpid(), SIGUSR1);
    ck_assert(ask_azimuth(NULL) == 0 && signals_taken == 0);
    pthread_sigmask(SIG_UNBLOCK, &user, NULL);
    snd_pcm_close(pcm);
    ck_assert_int_eq(signals_taken, 1);
}
END_TEST

START_TEST(a_bad_definition_is_refused_with_the_cause)
{
    static const char *const cases[][2] = {
        {"azimut 3", "did you mean 'azimuth'"},
        {"elevation 100", "-90 to 90"},
        {"slave.pcm default", "leads back to itself"},
        {"slave.pcm nowhere", "nowhere"},
        {"hrtf \"/absent.sofa\"", "/absent.sofa"},
        {"hrtf \"head.sofa\"", "full file name"},
        {"path \"/absent.txt\"", "/absent.txt"},
        {"order \"FL+middle\"", "'middle' is not a channel"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        alsa_messages[0] = '\0';
        ck_assert_msg(!plays_once(cases[i][0]), "%s", cases[i][0]);
        ck_assert_contains(alsa_messages, cases[i][1]);
    }
}
END_TEST

SUITE("alsa guest", a_thousand_opens_leave_nothing_behind, several_threads_open_their_own,
      a_forked_child_may_close_it_and_open_its_own,
      it_survives_being_unloaded_and_exports_only_its_entry_point,
      a_decimal_comma_locale_changes_nothing, its_thread_takes_none_of_the_programs_signals,
      a_bad_definition_is_refused_with_the_cause)
