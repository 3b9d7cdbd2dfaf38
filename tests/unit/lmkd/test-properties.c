/* What must hold for any input, tried on random ones. Each round of a test is a seed, so a failure repeats.
 */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "apps.h"
#include "base/constants.h"
#include "device.h"
#include "kernel/inhibit.h"
#include "victim/selector.h"

#define SEEDS 20
#define CHILDREN 12
#define STEPS 2000

static unsigned short random_state[3];

static void seed(int number) {
    random_state[0] = random_state[1] = random_state[2] = (unsigned short) (number + 1);
}

/* From 0 to limit - 1. */
static uint64_t below(uint64_t limit) {
    return (uint64_t) (erand48(random_state) * (double) limit);
}

#define ONE_OF(array) ((array)[below(ELEMENTSOF(array))])

typedef struct Child {
    Process process;
    int score, inhibition;
    bool registered, yielded;
} Child;

static void child_start(Child *child) {
    pid_t parent = getpid(), pid = fork();

    ck_assert_int_ge(pid, 0);
    if (pid == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent)
            pause();
        _exit(EXIT_FAILURE);
    }
    *child = (Child){ .inhibition = -EBADF };
    ck_assert_int_eq(process_open(&child->process, pid), 0);
    ck_assert_int_eq(process_set_score(&child->process, SCORE_MAX), 0); /* its registration then decides */
}

static void child_stop(Child *child) {
    ck_assert_int_eq(process_signal(&child->process, SIGKILL), 0);
    ck_assert_int_eq(waitpid(child->process.pid, NULL, 0), child->process.pid);
    process_close(&child->process);
    safe_close(child->inhibition);
}

static void child_shuffle(Child *child, ScoreTable *scores) {
    static const int choices[] = { SCORE_MIN, -800, -1, 0, 0, 200, 201, 500, 900, 900, SCORE_MAX };

    child->score = ONE_OF(choices);
    child->registered = below(8) > 0;
    child->yielded = false;
    child->inhibition = safe_close(child->inhibition);
    if (below(5) == 0) {
        child->inhibition = inhibit_take(&child->process, "test");
        ck_assert_int_ge(child->inhibition, 0);
    }

    const ScoreEntry entry = {
        .pid = child->process.pid,
        .start_time = child->process.start_time,
        .score = child->score,
        .private_score = below(2),
        .sequence = 1 + below(1000),
    };
    score_table_remove(scores, entry.pid);
    if (child->registered)
        ck_assert_int_eq(score_table_put(scores, &entry), 0);
}

static bool may_die(const Child *child, int min_score) {
    return child->registered && child->inhibition < 0 && child->score >= MAX(min_score, 0);
}

static void check_hunt(Selector *selector, Child children[static CHILDREN]) {
    static const int floors[] = { SCORE_MIN, 0, 0, 201, 900 };
    Settings settings = settings_from("ro.lmk.registered_only=true");
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    int min_score = ONE_OF(floors);

    settings.kill_heaviest_task = below(2);
    cross_thread_set_settings(selector->shared, &settings, &(MinfreeLevels){ 0 });
    ck_assert_int_eq(selector_decide(selector), 0);
    for (size_t place = 0; selector_next(selector, min_score, &place, &selection);) {
        Child *chosen = children;

        while (chosen < children + CHILDREN - 1 && chosen->process.pid != selection.process.pid)
            chosen++;
        ck_assert_int_eq(chosen->process.pid, selection.process.pid);
        ck_assert(may_die(chosen, min_score) && !chosen->yielded);
        chosen->yielded = true;
        for (const Child *other = children; other < children + CHILDREN; other++)
            ck_assert(other->yielded || !may_die(other, min_score) || other->score <= chosen->score);
    }
    for (const Child *child = children; child < children + CHILDREN; child++)
        ck_assert_int_eq(child->yielded, may_die(child, min_score));
}

/* The selector only chooses here, and only among this test's own children. */
START_TEST(never_a_protected_victim_nor_a_more_important_one_first) {
    static CrossThread shared;
    static Selector selector;
    Child children[CHILDREN];

    seed(_i);
    ck_assert_int_eq(cross_thread_init(&shared, true), 0);
    ck_assert_int_eq(selector_init(&selector, &shared, THREAD_MAIN), 0);
    selector.candidates.kind = _i % 2 ? SCAN_URGENT : SCAN_THOROUGH;
    for (size_t i = 0; i < CHILDREN; i++)
        child_start(&children[i]);

    for (int round = 0; round < 20; round++) {
        for (size_t i = 0; i < CHILDREN; i++)
            child_shuffle(&children[i], &shared.scores);
        if (round % 4 == 1)
            scanner_run_once(&shared.scanner);
        check_hunt(&selector, children);
    }

    for (size_t i = 0; i < CHILDREN; i++)
        child_stop(&children[i]);
}

static void add_random_processes(size_t n) {
    static const int16_t scores[] = { -500, 0, 0, 0, 100, 200, 300, 300, 900, 900 };

    /* Parents are drawn freely, so there are circles among them too. */
    for (size_t i = 0; i < n; i++) {
        ProcessUsage *p = add((pid_t) (2 + i), (pid_t) (1 + below(n + 1)), (int32_t) below(8), below(100));

        p->score = ONE_OF(scores);
        p->sequence = below(4) == 0 ? 1 + below(1000) : 0;
        p->forked = below(2);
    }
    for (int step = 0; step < 3; step++) {
        look(1 + below(2000));
        FOREACH_ARRAY(p, usage.processes, n)
            p->anon = below(4) == 0 ? below(100 * MIB) : p->anon;
    }
}

static void check_ranking(void) {
    size_t n = 1 + below(64), processes = 0, blamed = 0;
    uint64_t weight = 0;

    start_device();
    add_random_processes(n);
    rank(below(2) ? "" : "ro.lmk.kill_heaviest_task=true");
    FOREACH_ARRAY(p, usage.processes, n)
        weight += p->weight;

    FOREACH_ARRAY(app, apps.apps, apps.n_apps) {
        processes += app->n_processes;
        blamed += app->blamed;
        weight -= app->weight;
        ck_assert_uint_le(apps.candidates[app->head].weight, app->weight);
        ck_assert(app->protected || apps_head(&apps, app)->score >= 0);

        for (const App *earlier = apps.apps; earlier < app && !app->protected; earlier++) {
            ck_assert(!earlier->protected && (earlier->expendable || !app->expendable));
            if (app->expendable || (app->chosen && earlier->chosen))
                ck_assert_int_ge(earlier->score, app->score);
            if (app->blamed && !earlier->expendable)
                ck_assert(earlier->before_blamed && earlier->chosen && app->chosen);
        }
    }
    ck_assert_uint_le(blamed, 1);
    ck_assert_uint_eq(processes, n);
    ck_assert_uint_eq(weight, 0);
}

START_TEST(each_process_is_in_one_app_and_apps_are_in_order) {
    seed(_i);
    for (int round = 0; round < 50; round++)
        check_ranking();
}

typedef enum Weather {
    WEATHER_ANY,
    WEATHER_AMPLE, /* half of RAM is free, and only a cgroup at its limit stalls and refaults */
    WEATHER_EXHAUSTED,
} Weather;

/* The same random numbers give the same device, in bytes, whatever the page size is. */
static void sample_advance(MemorySample *s, Weather weather) {
    uint64_t total = s->memory.total, scale = total >> below(8), batch = 64 * KIB / s->page_size;
    uint64_t free = below(scale / 2), file = 4 * MIB + below(scale / 4);
    usec_t elapsed = 1 + below(below(100) == 0 ? 3600 * USEC_PER_SEC : USEC_PER_SEC);

    if (weather == WEATHER_AMPLE)
        free = total / 2;
    if (weather == WEATHER_EXHAUSTED) {
        free = below(MARK_MIN);
        file = below(MIB);
    }

    s->time += elapsed;
    s->event = (Level) below(LEVEL_COUNT);
    s->memory.free = free;
    s->memory.available = free + file;
    s->memory.active_file = s->memory.inactive_file = file / 2;
    s->memory.mapped = below(file);
    s->memory.anon = s->memory.inactive_anon = total - free - file;
    device_add_disk_swap(s, s->memory.swap_total,
                         weather == WEATHER_EXHAUSTED ? 0 : below(s->memory.swap_total));

    s->counters.refaults += batch * below(1000);
    s->stall.some.total += below(elapsed);
    s->stall.some.avg10 = (unsigned) below(10000);
    s->stall.full = (PressureLine){ s->stall.some.avg10 / 2, s->stall.some.total / 2 };
    if (weather != WEATHER_AMPLE) {
        s->counters.scan_kswapd += batch * below(1000);
        s->counters.scan_direct += batch * below(2) * below(1000);
    }
}

static const char *const configurations[] = {
    "",
    "ro.config.low_ram=true",
    "ro.lmk.predict=false",
    "ro.lmk.use_minfree_levels=true",
    "ro.lmk.use_new_strategy=false",
};

static void walk(int number, uint64_t page, Weather weather, Verdict ret[static STEPS]) {
    MemorySample s = device_sample();

    seed(number);
    s.page_size = page;
    s.memory.total = 256 * MIB << below(7);
    s.memory.swap_total = below(2) * s.memory.total;

    Policy policy = policy_from(configurations[(size_t) number % ELEMENTSOF(configurations)]);

    policy.minfree = minfree_defaults(s.memory.total, true);
    for (Verdict *v = ret; v < ret + STEPS; v++) {
        sample_advance(&s, weather);

        const Decision decision = decide_on(&policy, &s);
        *v = decision.verdict;

        bool sound =
            decision.next_look > s.time && (v->reason == KILL_NONE || (v->min_score >= 0 && v->text[0]));
        if (!sound)
            ck_abort_msg("step %td: %s down to %d", v - ret, kill_reason_name(v->reason), v->min_score);
        if (below(2) && v->reason != KILL_NONE)
            policy_note_kill(&policy, v, NULL, NULL, s.time);
    }
}

static const uint64_t pages[] = { 4 * KIB, 16 * KIB };
static Verdict verdicts[ELEMENTSOF(pages)][STEPS];

START_TEST(the_page_size_does_not_change_the_verdicts) {
    size_t kills = 0, differences = 0;

    for (size_t p = 0; p < ELEMENTSOF(pages); p++)
        walk(_i, pages[p], WEATHER_ANY, verdicts[p]);
    for (size_t i = 0; i < STEPS; i++) {
        kills += verdicts[0][i].reason != KILL_NONE;
        differences += verdicts[0][i].reason != verdicts[1][i].reason ||
                       verdicts[0][i].min_score != verdicts[1][i].min_score;
    }
    ck_assert(kills > 0 && kills < STEPS);
    /* Thrashing is a ratio of whole pages, so just at a limit it may be rounded to either side. */
    ck_assert_uint_le(differences, STEPS / 200);
}

START_TEST(no_stall_kills_while_memory_is_ample) {
    for (size_t p = 0; p < ELEMENTSOF(pages); p++) {
        walk(_i, pages[p], WEATHER_AMPLE, verdicts[p]);
        for (size_t i = 0; i < STEPS; i++)
            if (verdicts[p][i].reason != KILL_NONE)
                ck_abort_msg("step %zu: %s", i, verdicts[p][i].text);
    }
}

START_TEST(by_default_exhaustion_reaches_the_foreground) {
    for (size_t p = 0; p < ELEMENTSOF(pages); p++) {
        walk(_i * (int) ELEMENTSOF(configurations), pages[p], WEATHER_EXHAUSTED, verdicts[p]);
        for (size_t i = 0; i < STEPS; i++)
            if (verdicts[p][i].reason == KILL_NONE || verdicts[p][i].min_score != 0)
                ck_abort_msg("step %zu: down to %d", i, verdicts[p][i].min_score);
    }
}

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, never_a_protected_victim_nor_a_more_important_one_first, 0, SEEDS);
    tcase_add_loop_test(tests, each_process_is_in_one_app_and_apps_are_in_order, 0, SEEDS);
    tcase_add_loop_test(tests, the_page_size_does_not_change_the_verdicts, 0, SEEDS);
    tcase_add_loop_test(tests, no_stall_kills_while_memory_is_ample, 0, SEEDS);
    tcase_add_loop_test(tests, by_default_exhaustion_reaches_the_foreground, 0, SEEDS);
}
