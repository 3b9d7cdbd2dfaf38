/* Recordings of the simulator's runs, and of real programs, and what a replay makes of them. */
#include <glob.h>

#include "formats/recording-file.h"
#include "replay/replay.h"
#include "run.h"
#include "scenarios.h"
#include "unit.h"

#define SEEDS 3
#define VICTIMS_MAX 256

static Recorder recorder;
static uint64_t position;
static FILE *stream;
static char *data;
static size_t size, n_victims;
static struct {
    pid_t pid;
    Rule rule;
} victims[VICTIMS_MAX];
static Problem problem;

static void copy_frames(FILE *f, uint64_t *from) {
    _cleanup_free_ uint8_t *frames = NULL;
    size_t n;

    ck_assert_int_eq(recorder_read(&recorder, from, &frames, &n), 0);
    ck_assert_uint_eq(fwrite(frames, 1, n, f), n);
}

static void after_look(const Decision *d, const Apps *apps) {
    pid_t pid = d->choice.victim ? apps_head(apps, d->choice.victim)->pid : 0;

    if (pid != 0 && n_victims < VICTIMS_MAX && (n_victims == 0 || victims[n_victims - 1].pid != pid)) {
        victims[n_victims].pid = pid;
        victims[n_victims++].rule = d->verdict.rule;
    }
    if (stream)
        copy_frames(stream, &position);
}

static FILE *begin_file(void) {
    free(TAKE_PTR(data));
    FILE *f = open_memstream(&data, &size);

    recording_write_header(f);
    return f;
}

static void end_file(FILE *f) {
    ck_assert_int_eq(recording_write_frame(f, FRAME_END, NULL), 0);
    ck_assert_int_eq(fclose(f), 0);
}

static void record(const Scenario *scenario, unsigned seed) {
    static Device device;

    /* A new generation of settings begins a segment. */
    if (!recorder.segments[0].data)
        ck_assert_int_eq(recorder_init(&recorder, 0), 0);
    recorder.settings_generation = UINT_MAX;
    position = RECORDING_FROM_NOW;
    n_victims = 0;

    stream = begin_file();
    scenario_build(scenario, seed, &device);
    (void) run(&device,
               &(Setup){ CONTENDER_LMKD, &params_default, .recorder = &recorder, .after_look = after_look });
    end_file(TAKE_PTR(stream));
}

static void record_named(const char *name) {
    FOREACH_ARRAY(scenario, scenarios, n_scenarios)
        if (streq(scenario->name, name)) {
            record(scenario, SEED_GUEST);
            ck_assert_uint_gt(n_victims, 0);
            return;
        }
    ck_abort_msg("there is no scenario %s", name);
}

static int replay_with(const char *settings, size_t length, Replay *ret) {
    replay_done(ret);
    problem = (Problem){ 0 };
    return replay_run(
        &(ReplayRequest){ "a.rec", data, length, settings ? scratch_file("other.conf", settings) : NULL },
        ret, &problem);
}

START_TEST(every_simulated_kill_replays_to_the_same_rule_and_victim) {
    _cleanup_(replay_done) Replay replay = { 0 };
    size_t total = 0;

    FOREACH_ARRAY(scenario, scenarios, n_scenarios)
        for (unsigned seed = 0; seed < SEEDS; seed++) {
            record(scenario, seed);
            ck_assert_msg(replay_with(NULL, size, &replay) == 0, "%s", problem.text);
            ck_assert_msg(replay.kills.n == n_victims && !record_find(&replay.summary, "parted_usec"),
                          "%s, seed %u", scenario->name, seed);
            for (size_t i = 0; i < n_victims; i++) {
                ck_assert_int_eq(record_get_i32(&replay.kills.records[i], "pid"), victims[i].pid);
                ck_assert_str_eq(record_get_string(&replay.kills.records[i], "rule"),
                                 rule_name(victims[i].rule));
            }
            total += n_victims;

            /* The ring alone begins in the middle of a run, with the state that was recorded there. */
            FILE *f = begin_file();
            copy_frames(f, &(uint64_t){ RECORDING_FROM_NOW });
            end_file(f);
            ck_assert_int_eq(replay_with(NULL, size, &replay), 0);
            ck_assert_msg(record_get_u64(&replay.summary, "same") &&
                              !record_find(&replay.summary, "parted_usec"),
                          "%s, seed %u", scenario->name, seed);
        }
    ck_assert_uint_gt(total, n_scenarios);
}

START_TEST(other_settings_say_what_would_have_happened_and_until_when) {
    _cleanup_(replay_done) Replay replay = { 0 };

    record_named("unscored-leak");
    ck_assert_int_eq(replay_with("", size, &replay), 0);
    ck_assert(record_get_u64(&replay.summary, "same") && replay.changed.n == 0);
    usec_t killed = record_get_u64(&replay.victim, "time_usec");

    ck_assert_int_eq(replay_with("ro.lmk.min_available_percent=40", size, &replay), 0);
    ck_assert_str_eq(record_get_string(&replay.victim, "rule"), "floor");
    ck_assert_str_eq(record_get_string(&replay.changed, "ro.lmk.min_available_percent"), "40");
    ck_assert_uint_lt(record_get_u64(&replay.summary, "parted_usec"), killed);

    ck_assert_int_eq(replay_with("ro.lmk.ignore=*", size, &replay), 0);
    ck_assert(replay.victim.n == 0 && replay.apps.n > 0);
    ck_assert_uint_eq(record_get_u64(&replay.summary, "parted_usec"), killed);
    FOREACH_ARRAY(app, replay.apps.records, replay.apps.n)
        ck_assert_str_eq(record_get_string(app, "status"), "it is protected");

    ck_assert_int_lt(replay_with("ro.lmk.stall_budget_ms=soon", size, &replay), 0);
    ck_assert_contains(problem.text, "other.conf:1: ro.lmk.stall_budget_ms");
}

START_TEST(another_budget_moves_the_moment_of_harm) {
    _cleanup_(replay_done) Replay replay = { 0 };

    record_named("unscored-leak");
    ck_assert_int_eq(replay_with("", size, &replay), 0);
    ck_assert_str_eq(record_get_string(&replay.victim, "rule"), "harm");
    usec_t killed = record_get_u64(&replay.victim, "time_usec");

    ck_assert_int_eq(replay_with("ro.lmk.stall_budget_ms=50", size, &replay), 0);
    ck_assert_str_eq(record_get_string(&replay.victim, "rule"), "harm");
    ck_assert_int_eq(record_get_i32(&replay.victim, "pid"), victims[0].pid);
    ck_assert_uint_lt(record_get_u64(&replay.summary, "parted_usec"), killed);

    ck_assert_int_eq(replay_with("ro.lmk.stall_budget_ms=5000", size, &replay), 0);
    ck_assert_uint_eq(replay.victim.n, 0);
    ck_assert_uint_eq(record_get_u64(&replay.summary, "parted_usec"), killed);
}

START_TEST(a_file_that_was_cut_short_replays_as_far_as_it_goes) {
    _cleanup_(replay_done) Replay replay = { 0 };
    uint64_t looks = 0;

    record_named("unscored-leak");
    for (size_t length = 0; length < size; length += 1 + size / 150) {
        int r = replay_with(NULL, length, &replay);

        ck_assert_msg(r == 0 || (looks == 0 && problem.text[0]), "at %zu: %s", length, problem.text);
        ck_assert(!record_get_u64(&replay.summary, "complete"));
        ck_assert_uint_ge(record_get_u64(&replay.summary, "looks"), looks);
        looks = record_get_u64(&replay.summary, "looks");
    }
    ck_assert_uint_gt(looks, 10);

    memset(data + size - 100, 0, 100);
    ck_assert_int_eq(replay_with(NULL, size, &replay), 0);
    ck_assert(!record_get_u64(&replay.summary, "complete"));
}

START_TEST(any_damage_is_an_error) {
    _cleanup_(replay_done) Replay replay = { 0 };

    record_named("unscored-leak");
    for (size_t at = 0; at < size; at += at < 40 ? 1 : 1 + size / 150) {
        data[at] ^= 0x10;
        ck_assert_msg(replay_with(NULL, size, &replay) < 0, "at %zu", at);
        ck_assert_contains(problem.text, at == 7  ? "format version 17"
                                         : at < 5 ? "not a recording"
                                                  : "damaged");
        data[at] ^= 0x10;
    }
}

START_TEST(a_reader_that_has_fallen_behind_gets_a_gap) {
    _cleanup_(replay_done) Replay replay = { 0 };

    record_named("unscored-leak");
    uint64_t old = position;
    for (int i = 0; i < RECORDER_SEGMENTS; i++)
        record_named("unscored-leak");

    FILE *f = begin_file();
    copy_frames(f, &old);
    end_file(f);
    ck_assert_int_eq(replay_with(NULL, size, &replay), 0);
    ck_assert_uint_eq(record_get_u64(&replay.summary, "gaps"), 1);
    ck_assert_uint_eq(old, position);
}

START_TEST(the_checksum_is_the_usual_one) {
    ck_assert_uint_eq(crc32_of("123456789", 9), 0xcbf43926);
}

/* Each is named for what must happen: RULE-VICTIM.WHAT.rec, or none.WHAT.rec. */
START_TEST(recordings_of_real_programs_keep_their_outcome) {
    glob_t found;

    ck_assert_int_eq(glob(RECORDINGS "/*.rec", 0, NULL, &found), 0);
    FOREACH_ARRAY(path, found.gl_pathv, found.gl_pathc) {
        _cleanup_(replay_done) Replay replay = { 0 };
        char outcome[128] = "none.";

        free(TAKE_PTR(data));
        ck_assert_int_eq(replay_load(*path, &data, &size, &problem), 0);
        ck_assert_msg(replay_with(NULL, size, &replay) == 0, "%s: %s", *path, problem.text);
        if (replay.kills.n > 0)
            snprintf(outcome, sizeof outcome, "%s-%s.", record_get_string(&replay.victim, "rule"),
                     record_get_string(&replay.victim, "name"));
        ck_assert_msg(startswith(strrchr(*path, '/') + 1, outcome), "%s comes to %s", *path, outcome);
    }
    globfree(&found);
}

void add_tests(TCase *tests) {
    tcase_set_timeout(tests, 120);
    tcase_add_test(tests, every_simulated_kill_replays_to_the_same_rule_and_victim);
    tcase_add_test(tests, other_settings_say_what_would_have_happened_and_until_when);
    tcase_add_test(tests, another_budget_moves_the_moment_of_harm);
    tcase_add_test(tests, a_file_that_was_cut_short_replays_as_far_as_it_goes);
    tcase_add_test(tests, any_damage_is_an_error);
    tcase_add_test(tests, a_reader_that_has_fallen_behind_gets_a_gap);
    tcase_add_test(tests, the_checksum_is_the_usual_one);
    tcase_add_test(tests, recordings_of_real_programs_keep_their_outcome);
}
