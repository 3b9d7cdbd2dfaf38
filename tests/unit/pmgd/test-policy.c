#include "monitor/sample.h"
#include "policy/policy.h"
#include "unit.h"

#define HIGH (100 * MIB)
#define SECONDS(n) ((usec_t) ((n) *USEC_PER_SEC))

/* A process under a policy, with a clock that only the test moves. */
typedef struct Run {
    Ceilings ceilings;
    Watch watch;
    Sample sample;
} Run;

static CeilingVerdict after(Run *run, usec_t time) {
    run->sample.time += time;
    return policy_decide(&run->watch, &run->ceilings, &run->sample);
}

static Run start(void) {
    Run run = {
        .ceilings = { .anon = 50 * MIB, .margin = MIB, .grace = SECONDS(5) },
        .sample = { .time = 1,
                    .anon = MIB,
                    .current = MIB,
                    .high = HIGH,
                    .high_events = 7,
                    .has_stall = true },
    };

    ck_assert_int_eq(after(&run, 0).breach, BREACH_NONE);
    return run;
}

static void reach_check(Run *run) {
    run->sample.current = HIGH;
    run->sample.high_events++;
    after(run, 1);
    ck_assert_int_eq(run->watch.phase, WATCH_GRACE);
    run->sample.stall += SECONDS(5);
    ck_assert_int_eq(after(run, SECONDS(5)).breach, BREACH_NONE);
    ck_assert_int_eq(run->watch.phase, WATCH_CHECK);
}

START_TEST(events_from_before_start_no_grace) {
    Run run = start();

    after(&run, 1);
    ck_assert_int_eq(run.watch.phase, WATCH_IDLE);
}

START_TEST(anon_is_a_breach_only_past_the_limit) {
    Run run = start();

    run.sample.anon = 50 * MIB;
    ck_assert_int_eq(after(&run, 1).breach, BREACH_NONE);
    run.sample.anon++;
    ck_assert_int_eq(after(&run, 1).breach, BREACH_ANON);
}

START_TEST(anon_does_not_wait_for_the_grace_period) {
    Run run = start();

    run.sample.high_events++;
    after(&run, 1);
    run.sample.anon = 51 * MIB;
    ck_assert_int_eq(after(&run, 1).breach, BREACH_ANON);
}

START_TEST(more_events_do_not_move_the_end_of_grace) {
    Run run = start();

    run.ceilings.anon = UINT64_MAX;
    ck_assert_uint_eq(after(&run, 1).next_sample, USEC_INFINITY);
    run.sample.high_events++;
    usec_t end = after(&run, 1).next_sample;
    ck_assert_uint_eq(end, run.sample.time + SECONDS(5));
    run.sample.high_events++;
    ck_assert_uint_eq(after(&run, SECONDS(5) - 1).next_sample, end);
    ck_assert_int_eq(run.watch.phase, WATCH_GRACE);
}

static const struct {
    uint64_t current;
    unsigned events, stall_percent;
    bool has_stall;
    CeilingBreach expected;
} checks[] = {
    { HIGH, 50, 80, true, BREACH_HIGH },            /* thrashing */
    { HIGH + 9 * MIB, 0, 100, true, BREACH_HIGH },  /* asleep in the throttle */
    { HIGH - MIB, 0, 10, true, BREACH_HIGH },       /* on both boundaries */
    { HIGH - MIB - 1, 0, 10, true, BREACH_NONE },   /* stalled by something else */
    { HIGH - 4 * MIB, 50, 80, true, BREACH_HIGH },  /* caught just after reclaim */
    { HIGH, 50, 9, true, BREACH_NONE },             /* reading through clean cache */
    { HIGH, 0, 0, true, BREACH_NONE },              /* idle */
    { HIGH - 40 * MIB, 50, 80, true, BREACH_NONE }, /* recovered at the last moment */
    { HIGH, 1, 0, false, BREACH_HIGH },
    { HIGH, 0, 0, false, BREACH_NONE },
    { HIGH - 2 * MIB, 1, 0, false, BREACH_NONE },
};

START_TEST(the_check_needs_the_limit_and_a_stall) {
    Run run = start();

    run.sample.has_stall = checks[_i].has_stall;
    reach_check(&run);
    usec_t length = run.watch.deadline - run.sample.time;
    run.sample.current = checks[_i].current;
    run.sample.high_events += checks[_i].events;
    run.sample.stall += length * checks[_i].stall_percent / 100;

    ck_assert_int_eq(after(&run, length - 1).breach, BREACH_NONE);
    ck_assert_int_eq(after(&run, 1).breach, checks[_i].expected);
    ck_assert_int_eq(run.watch.phase, checks[_i].expected ? WATCH_CHECK : WATCH_IDLE);
}

START_TEST(a_lifted_limit_is_no_breach) {
    Run run = start();

    reach_check(&run);
    run.sample.high = UINT64_MAX;
    run.sample.high_events++;
    run.sample.stall += SECONDS(1);
    ck_assert_int_eq(after(&run, SECONDS(1)).breach, BREACH_NONE);
}

START_TEST(a_lasting_breach_is_announced_once) {
    Run run = start();
    unsigned announced = 0, breaches = 0;

    reach_check(&run);
    for (int i = 0; i < 120; i++) {
        run.sample.stall += SECONDS(0.25);
        CeilingVerdict verdict = after(&run, SECONDS(0.25));
        announced += verdict.announce;
        breaches += verdict.breach == BREACH_HIGH;
    }
    ck_assert_uint_eq(announced, 1);
    ck_assert_uint_eq(breaches, 30);
}

START_TEST(hovering_round_the_limit_is_announced_seldom) {
    Run run = start();
    unsigned announced = 0;

    for (int i = 0; i < 150; i++) {
        run.sample.anon = i % 2 ? 49 * MIB : 51 * MIB;
        announced += after(&run, SECONDS(0.1)).announce;
    }
    ck_assert_uint_eq(announced, 2);
}

START_TEST(a_leak_is_caught_close_to_the_limit) {
    const uint64_t rate = (uint64_t[]){ MIB, 30 * MIB, 250 * MIB }[_i];
    Run run = start();
    CeilingVerdict verdict = after(&run, 1);

    while (verdict.breach == BREACH_NONE) {
        usec_t wait = verdict.next_sample - run.sample.time;
        run.sample.anon += rate * wait / USEC_PER_SEC;
        verdict = after(&run, wait);
    }
    ck_assert_uint_le(run.sample.anon, 50 * MIB + rate / 100 + 1);
}

START_TEST(sitting_under_the_limit_is_cheap) {
    Run run = start();

    run.sample.anon = 50 * MIB;
    after(&run, 1);
    CeilingVerdict verdict = after(&run, 1);
    ck_assert_uint_ge(verdict.next_sample - run.sample.time, SECONDS(0.1));
}

START_TEST(carried_pages_take_up_to_half_of_the_ceiling) {
    ck_assert_uint_eq(policy_high_for(HIGH, 3 * MIB), HIGH);
    ck_assert_uint_eq(policy_high_for(HIGH, 30 * MIB), HIGH - 28 * MIB);
    ck_assert_uint_eq(policy_high_for(HIGH, 2 * HIGH), HIGH / 2);
    ck_assert_uint_eq(policy_high_for(UINT64_MAX, 30 * MIB), UINT64_MAX);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, carried_pages_take_up_to_half_of_the_ceiling);
    tcase_add_test(tests, events_from_before_start_no_grace);
    tcase_add_test(tests, anon_is_a_breach_only_past_the_limit);
    tcase_add_test(tests, anon_does_not_wait_for_the_grace_period);
    tcase_add_test(tests, more_events_do_not_move_the_end_of_grace);
    tcase_add_loop_test(tests, the_check_needs_the_limit_and_a_stall, 0, ELEMENTSOF(checks));
    tcase_add_test(tests, a_lifted_limit_is_no_breach);
    tcase_add_test(tests, a_lasting_breach_is_announced_once);
    tcase_add_test(tests, hovering_round_the_limit_is_announced_seldom);
    tcase_add_loop_test(tests, a_leak_is_caught_close_to_the_limit, 0, 3);
    tcase_add_test(tests, sitting_under_the_limit_is_cheap);
}
