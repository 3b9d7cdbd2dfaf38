/* The parts of `memctl follow` that need no session. */
#include <sys/stat.h>

#include "follow/notification.h"
#include "follow/sound-alsa.h"
#include "follow/sway-tree.h"
#include "unit.h"

#define SECONDS(n) ((n) *USEC_PER_SEC)
#define DELAY SECONDS(10)

START_TEST(a_hidden_app_is_cached_in_steps_and_comes_back_at_once) {
    AppActivity a = { VISIBILITY_HIDDEN };

    AppState s = app_state_decide(&a, DELAY, SECONDS(100));
    ck_assert_str_eq(s.state, "IMPORTANT_FOREGROUND");
    ck_assert_uint_eq(s.until, SECONDS(101));
    s = app_state_decide(&a, DELAY, s.until);
    ck_assert_str_eq(s.state, "LAST_ACTIVITY");
    ck_assert_uint_eq(s.until, SECONDS(111));
    s = app_state_decide(&a, DELAY, s.until);
    ck_assert(streq(s.state, "CACHED_ACTIVITY") && s.until == USEC_INFINITY);

    a.windows = VISIBILITY_FOCUSED;
    ck_assert_str_eq(app_state_decide(&a, DELAY, SECONDS(200)).state, "TOP");
    a.windows = VISIBILITY_HIDDEN;
    ck_assert_uint_eq(app_state_decide(&a, DELAY, SECONDS(300)).until, SECONDS(301));
}

START_TEST(sound_counts_through_the_gap_between_two_songs) {
    AppActivity a = { VISIBILITY_HIDDEN, .playing = true };

    ck_assert_int_eq(app_state_decide(&a, DELAY, SECONDS(100)).visibility, VISIBILITY_VISIBLE);
    a.playing = false;
    ck_assert_uint_eq(app_state_decide(&a, DELAY, SECONDS(200)).until, SECONDS(205));
    ck_assert_str_eq(app_state_decide(&a, DELAY, SECONDS(204)).state, "IMPORTANT_FOREGROUND");
}

START_TEST(sways_tree_and_events) {
    _cleanup_free_ Window *windows = NULL;
    pid_t focused;
    size_t n;

    ck_assert_int_eq(
        sway_parse_tree("{\"focused\": false, \"nodes\": [{\"nodes\": [{\"pid\": 5, \"visible\": false},"
                        "{\"pid\": 6, \"visible\": true, \"focused\": true}], \"floating_nodes\": ["
                        "{\"pid\": 7, \"inhibit_idle\": true, \"nodes\": 3}, null]}]}",
                        &windows, &n),
        0);
    ck_assert_uint_eq(n, 3);
    ck_assert(windows[0].pid == 5 && windows[0].visibility == VISIBILITY_HIDDEN);
    ck_assert(windows[1].pid == 6 && windows[1].visibility == VISIBILITY_FOCUSED);
    ck_assert(windows[2].pid == 7 && windows[2].visibility == VISIBILITY_VISIBLE);
    ck_assert_int_eq(sway_parse_tree("{\"nodes\": [", &windows, &n), -EBADMSG);

    static char crowded[16 * SWAY_WINDOWS_MAX];
    char *end = stpcpy(crowded, "{\"nodes\":[");
    for (int i = 0; i <= SWAY_WINDOWS_MAX; i++)
        end = stpcpy(end, "{\"pid\":5},");
    ck_assert_int_eq(sway_parse_tree(crowded, &windows, &n), -E2BIG);
    memset(crowded + strlen("{\"nodes\":"), '[', 1000);
    ck_assert_int_eq(sway_parse_tree(crowded, &windows, &n), -ELOOP);

    ck_assert(sway_parse_event("{\"change\": \"focus\", \"container\": {\"pid\": 9}}", &focused) &&
              focused == 9);
    ck_assert(sway_parse_event("{\"change\": \"move\", \"container\": {\"pid\": 9}}", &focused) &&
              focused == 0);
    ck_assert(!sway_parse_event("{\"change\": \"title\"}", &focused));
}

START_TEST(the_owners_of_open_alsa_streams) {
    static const char *const folders[] = { "card0", "card0/pcm0p", "card0/pcm0p/sub0", "card0/pcm0p/sub1" };
    PidArray owners = { 0 };

    FOREACH_ARRAY(folder, folders, ELEMENTSOF(folders))
        ck_assert_int_eq(mkdir(scratch_path(*folder), 0700), 0);
    scratch_file("card0/pcm0p/sub0/status", "closed\n");
    scratch_file("card0/pcm0p/sub1/status", "state: RUNNING\nowner_pid   : 4242\ntrigger_time: 12.5\n");
    alsa_read_owners(scratch_path(""), &owners);
    ck_assert(owners.n == 1 && owners.pids[0] == 4242);
    free(owners.pids);
}

START_TEST(a_notification_says_what_and_why_without_markup) {
    _cleanup_(record_done) Record kill = { 0 };
    char summary[NOTIFICATION_TEXT_MAX], body[NOTIFICATION_TEXT_MAX];

    record_set_string(&kill, "name", "leak");
    record_set_u64(&kill, "weight_bytes", 310 * MIB);
    record_set_string(&kill, "why", "grew by 300 MiB in 9 s; '<b>&' was stalling");
    notification_format(&kill, summary, body);
    ck_assert_str_eq(summary, "leak was closed to free memory");
    ck_assert_str_eq(
        body,
        "Memory was running short. It held 310M, and grew by 300 MiB in 9 s; '&lt;b&gt;&amp;' was stalling.");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_hidden_app_is_cached_in_steps_and_comes_back_at_once);
    tcase_add_test(tests, sound_counts_through_the_gap_between_two_songs);
    tcase_add_test(tests, sways_tree_and_events);
    tcase_add_test(tests, the_owners_of_open_alsa_streams);
    tcase_add_test(tests, a_notification_says_what_and_why_without_markup);
}
