#include "policy/policy.h"
#include "unit.h"

#define SEC USEC_PER_SEC
#define HIGH (100 * MIB)

static const LimiterSettings settings = {
    .enabled = true,
    .limits = { .mem_visible = 400 * MIB,
                .mem_not_visible = 200 * MIB,
                .swap_visible = 100 * MIB,
                .swap_not_visible = 50 * MIB },
    .min_uid = 10000,
    .freeze_delay_ms = 10000,
};
static const Ignored nobody = { IGNORE_NONE };

static DeclaredState standing_in(const char *state) {
    DeclaredState declared = { .uid = 10000 };

    declared_state_enter(&declared, state_find(state), 100 * SEC);
    return declared;
}

static void assert_plan(AppPlan plan, uint64_t high, uint64_t swap_max, usec_t freeze_at) {
    ck_assert_uint_eq(plan.high, high);
    ck_assert_uint_eq(plan.swap_max, swap_max);
    ck_assert_uint_eq(plan.freeze_at, freeze_at);
}

static bool is_left_alone(const LimiterSettings *s, Ignored ignored, const DeclaredState *declared) {
    AppPlan plan = policy_plan(s, &ignored, declared, true);

    return !plan_needs_cgroup(&plan);
}

START_TEST(state_names_are_read_leniently) {
    ck_assert_str_eq(state_find("top")->name, "TOP");
    ck_assert_str_eq(state_find("Cached-Empty")->name, "CACHED_EMPTY");
    ck_assert_str_eq(state_find("PROCESS_STATE_HOME")->name, "HOME");
    ck_assert_ptr_null(state_find(""));
    ck_assert_ptr_null(state_find("NONEXISTENT"));
    ck_assert_str_eq(state_nearest("reciever"), "RECEIVER");
    ck_assert_ptr_null(state_nearest("x"));
}

START_TEST(each_class_has_its_limits) {
    DeclaredState top = standing_in("TOP"), music = standing_in("FOREGROUND_SERVICE"),
                  ui = standing_in("PERSISTENT_UI");

    assert_plan(policy_plan(&settings, &nobody, &top, true), 400 * MIB, 100 * MIB, USEC_INFINITY);
    assert_plan(policy_plan(&settings, &nobody, &music, true), 200 * MIB, 50 * MIB, USEC_INFINITY);
    ck_assert(is_left_alone(&settings, nobody, &ui));
}

START_TEST(a_cached_app_keeps_its_high_and_its_clock) {
    DeclaredState app = standing_in("TOP");

    declared_state_enter(&app, state_find("CACHED_ACTIVITY"), 200 * SEC);
    declared_state_enter(&app, state_find("CACHED_EMPTY"), 205 * SEC);
    assert_plan(policy_plan(&settings, &nobody, &app, false), 400 * MIB, CGROUP_UNLIMITED, 210 * SEC);
    assert_plan(policy_plan(&settings, &nobody, &app, true), 400 * MIB, CGROUP_UNLIMITED, 200 * SEC);

    declared_state_enter(&app, state_find("SERVICE"), 206 * SEC);
    declared_state_enter(&app, state_find("CACHED_RECENT"), 207 * SEC);
    assert_plan(policy_plan(&settings, &nobody, &app, false), 200 * MIB, CGROUP_UNLIMITED, 217 * SEC);
}

START_TEST(a_manual_limit_replaces_the_class) {
    DeclaredState app = standing_in("PERSISTENT");

    app.manual = 64 * MIB;
    assert_plan(policy_plan(&settings, &nobody, &app, false), 64 * MIB, 64 * MIB, USEC_INFINITY);
    declared_state_enter(&app, state_find("CACHED_EMPTY"), 200 * SEC);
    assert_plan(policy_plan(&settings, &nobody, &app, false), 64 * MIB, CGROUP_UNLIMITED, 210 * SEC);
}

START_TEST(some_apps_get_only_a_score) {
    DeclaredState app = standing_in("CACHED_EMPTY");
    LimiterSettings disabled = settings;

    disabled.enabled = false;
    app.manual = 64 * MIB;
    ck_assert(is_left_alone(&disabled, nobody, &app));
    ck_assert(is_left_alone(&settings, (Ignored){ IGNORE_ALL }, &app));
    ck_assert(is_left_alone(&settings, (Ignored){ IGNORE_UID, 10000 }, &app));
    ck_assert(!is_left_alone(&settings, (Ignored){ IGNORE_UID, 10001 }, &app));
    app.uid = 9999;
    ck_assert(is_left_alone(&settings, nobody, &app));
}

/* An app that does the same each second. */
typedef struct Behaviour {
    uint64_t current, droppable, swappable;
    unsigned events;
    usec_t stalled;
} Behaviour;

static const Behaviour leaker = { .current = HIGH + 15 * MIB, .events = 1, .stalled = SEC };
static const Behaviour idler = { .current = HIGH + 15 * MIB };

static Episode episode_at_limit(void) {
    Episode episode;

    episode_begin(&episode, &(BreachSample){ .time = 100 * SEC, .high = HIGH, .current = HIGH });
    return episode;
}

/* Returns the first verdict that is not EPISODE_GOES_ON, if one comes within that time. */
static EpisodeVerdict play(Episode *episode, Behaviour b, unsigned seconds, usec_t kill_after) {
    EpisodeVerdict verdict = EPISODE_GOES_ON;

    for (; seconds > 0 && verdict == EPISODE_GOES_ON; seconds--) {
        BreachSample s = episode->last;

        s.time += SEC;
        s.current = b.current;
        s.droppable = b.droppable;
        s.swappable = b.swappable;
        s.events += b.events;
        s.stalled = b.stalled == USEC_INFINITY ? USEC_INFINITY : s.stalled + b.stalled;
        verdict = episode_decide(episode, &s, kill_after);
    }
    return verdict;
}

START_TEST(a_leaker_is_stuck_after_the_time_and_not_before) {
    Episode episode = episode_at_limit();

    ck_assert_int_eq(play(&episode, leaker, 29, 30 * SEC), EPISODE_GOES_ON);
    ck_assert_int_eq(play(&episode, leaker, 1, 30 * SEC), EPISODE_STUCK);
    ck_assert_int_eq(play(&episode, leaker, 1000, 0), EPISODE_GOES_ON);
}

START_TEST(an_app_that_gets_on_is_never_stuck) {
    static const Behaviour harmless[] = {
        { .current = HIGH, .droppable = HIGH - 2 * MIB, .events = 900, .stalled = SEC }, /* a reader */
        { .current = HIGH, .droppable = 2 * MIB, .events = 900, .stalled = SEC },        /* a large one */
        { .current = HIGH + MIB, .swappable = 20 * MIB, .events = 900, .stalled = SEC }, /* it swaps */
        { .current = HIGH + MIB, .events = 5, .stalled = SEC / 10 },                     /* it brushes */
    };
    Episode episode = episode_at_limit();

    ck_assert_int_eq(play(&episode, harmless[_i], 1000, 30 * SEC), EPISODE_GOES_ON);
}

START_TEST(calm_ends_an_episode_even_above_the_limit) {
    Episode episode = episode_at_limit();

    ck_assert_int_eq(play(&episode, idler, 4, SEC), EPISODE_GOES_ON);
    ck_assert_int_eq(play(&episode, idler, 1, SEC), EPISODE_OVER);
}

START_TEST(a_recovery_starts_the_count_again_and_a_hiccup_does_not) {
    Episode episode = episode_at_limit();

    play(&episode, leaker, 20, 30 * SEC);
    play(&episode, idler, 3, 30 * SEC);
    ck_assert_int_eq(play(&episode, leaker, 20, 30 * SEC), EPISODE_GOES_ON);
    play(&episode, idler, 1, 30 * SEC);
    ck_assert_int_eq(play(&episode, leaker, 10, 30 * SEC), EPISODE_STUCK);
}

START_TEST(a_count_that_restarts_between_samples_leaves_out_the_time_before) {
    Episode episode = episode_at_limit();

    ck_assert_int_eq(play(&episode, leaker, 1, SEC), EPISODE_STUCK);
    episode_restart_count(&episode, episode.last.time + SEC - 1);
    ck_assert_int_eq(play(&episode, leaker, 1, SEC), EPISODE_GOES_ON);
    ck_assert_int_eq(play(&episode, leaker, 1, SEC), EPISODE_STUCK);
}

START_TEST(without_psi_events_show_the_stall) {
    Behaviour active = leaker, asleep = idler;
    Episode episode = episode_at_limit();

    active.stalled = asleep.stalled = USEC_INFINITY;
    ck_assert_int_eq(play(&episode, asleep, 30, 30 * SEC), EPISODE_OVER);
    episode = episode_at_limit();
    ck_assert_int_eq(play(&episode, active, 30, 30 * SEC), EPISODE_STUCK);
}

START_TEST(pages_that_are_charged_here_need_no_watching) {
    MovedPagesSample s = {
        .high = HIGH, .anon = 90 * MIB, .swap = 30 * MIB, .charged_anon = 88 * MIB, .charged_swap = 30 * MIB
    };

    ck_assert(moved_pages_decide(&(MovedPagesState){ 0 }, &s).negligible);
    s.charged_swap = 0; /* they may come back from swap */
    ck_assert(!moved_pages_decide(&(MovedPagesState){ 0 }, &s).negligible);
}

START_TEST(an_idle_excess_is_paged_out_once_and_within_the_swap_limit) {
    MovedPagesSample s = { .high = HIGH, .swap_room = 20 * MIB, .anon = HIGH + 30 * MIB };
    MovedPagesState state = { 0 };

    MovedPagesVerdict verdict = moved_pages_decide(&state, &s);
    ck_assert(verdict.over);
    ck_assert_uint_eq(verdict.page_out, 20 * MIB);
    ck_assert_uint_eq(moved_pages_decide(&state, &s).page_out, 0);
    ck_assert_uint_eq(state.discount, 0);
}

START_TEST(growth_past_the_limit_pays_for_the_older_pages) {
    MovedPagesSample s = { .high = HIGH, .anon = HIGH, .charged_anon = 40 * MIB };
    MovedPagesState state = { 0 };

    ck_assert(!moved_pages_decide(&state, &s).over);
    ck_assert_uint_eq(state.discount, 0);
    s.anon += MIB;
    s.charged_anon += MIB;
    ck_assert(moved_pages_decide(&state, &s).over);
    ck_assert_uint_eq(state.discount, 60 * MIB);

    s.anon -= 50 * MIB;
    moved_pages_decide(&state, &s);
    ck_assert_uint_eq(state.discount, 10 * MIB);
    s.anon = 10 * HIGH;
    moved_pages_decide(&state, &s);
    ck_assert_uint_lt(state.discount, HIGH);
}

/* Returns how many of that many steps of 2 MiB are allowed. */
static unsigned swap_steps(SwapBudget *budget, SwapSample *sample, unsigned percent, unsigned steps) {
    unsigned n = 0;

    for (; n < steps && swap_budget_allows(budget, sample); n++) {
        sample->free -= 2 * MIB;
        sample->zram_original += percent > 0 ? 2 * MIB : 0;
        sample->zram_used += 2 * MIB * percent / 100;
    }
    return n;
}

START_TEST(swapping_stops_at_the_reserve) {
    SwapSample zram = { 100 * MIB, 100 * MIB }, disk = zram;

    ck_assert(!swap_budget_allows(&(SwapBudget){ 0 }, &(SwapSample){ 0 }));
    ck_assert_uint_eq(swap_steps(&(SwapBudget){ 0 }, &zram, 40, 99), 41);
    ck_assert_uint_eq(swap_steps(&(SwapBudget){ 0 }, &disk, 0, 99), 41);
}

START_TEST(swapping_stops_for_data_that_does_not_compress) {
    SwapSample sample = { GIB, GIB };
    SwapBudget budget = { 0 };

    ck_assert_uint_eq(swap_steps(&budget, &sample, 100, 2), 2);
    ck_assert_uint_eq(swap_steps(&budget, &sample, 40, 5), 5);
    ck_assert(!swap_budget_is_spent(&budget));
    ck_assert_uint_eq(swap_steps(&budget, &sample, 100, 99), 3);
    ck_assert(swap_budget_is_spent(&budget));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, state_names_are_read_leniently);
    tcase_add_test(tests, each_class_has_its_limits);
    tcase_add_test(tests, a_cached_app_keeps_its_high_and_its_clock);
    tcase_add_test(tests, a_manual_limit_replaces_the_class);
    tcase_add_test(tests, some_apps_get_only_a_score);
    tcase_add_test(tests, a_leaker_is_stuck_after_the_time_and_not_before);
    tcase_add_loop_test(tests, an_app_that_gets_on_is_never_stuck, 0, 4);
    tcase_add_test(tests, calm_ends_an_episode_even_above_the_limit);
    tcase_add_test(tests, a_recovery_starts_the_count_again_and_a_hiccup_does_not);
    tcase_add_test(tests, a_count_that_restarts_between_samples_leaves_out_the_time_before);
    tcase_add_test(tests, without_psi_events_show_the_stall);
    tcase_add_test(tests, pages_that_are_charged_here_need_no_watching);
    tcase_add_test(tests, an_idle_excess_is_paged_out_once_and_within_the_swap_limit);
    tcase_add_test(tests, growth_past_the_limit_pays_for_the_older_pages);
    tcase_add_test(tests, swapping_stops_at_the_reserve);
    tcase_add_test(tests, swapping_stops_for_data_that_does_not_compress);
}
