/* The mark, on this test's own children. */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "base/constants.h"
#include "kernel/procfs.h"
#include "kernel/score-mark.h"
#include "unit.h"

/* Over any score that the tests could have been started with, since lowering one needs a privilege. */
#define OWN 990

static Process start_child(int score) {
    pid_t parent = getpid(), pid = fork();
    Process child;

    ck_assert_int_ge(pid, 0);
    if (pid == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent)
            pause();
        _exit(EXIT_FAILURE);
    }
    ck_assert_int_eq(process_open(&child, pid), 0);
    ck_assert_int_eq(process_set_score(&child, score), 0);
    return child;
}

static void stop_child(Process *child) {
    ck_assert_int_eq(process_signal(child, SIGKILL), 0);
    ck_assert_int_eq(waitpid(child->pid, NULL, 0), child->pid);
    process_close(child);
}

static int kernels_score(const Process *process) {
    int score;

    ck_assert_int_eq(proc_read_score(process->pid, &score), 0);
    return score;
}

static void assert_own_score(const Process *process, ScoreOrigin origin, int expected) {
    int score;

    ck_assert_int_eq(score_mark_read_own(process->pid, &score), origin);
    ck_assert_int_eq(score, expected);
}

START_TEST(the_mark_moves_and_is_never_taken_for_a_score) {
    _cleanup_(stop_child) Process first = start_child(OWN), second = start_child(OWN + 1);

    ck_assert_int_eq(score_mark_open(), 0);
    ck_assert_int_eq(score_mark_set(&first), 0);
    ck_assert_int_eq(kernels_score(&first), SCORE_MAX);
    assert_own_score(&first, SCORE_MARKED, OWN);

    ck_assert_int_eq(score_mark_set(&second), 0);
    ck_assert_int_eq(kernels_score(&first), OWN);
    assert_own_score(&second, SCORE_MARKED, OWN + 1);
    score_mark_clear();
    ck_assert_int_eq(kernels_score(&second), OWN + 1);
}

START_TEST(opening_takes_back_a_mark_that_was_left) {
    _cleanup_(stop_child) Process child = start_child(OWN);

    ck_assert_int_eq(score_mark_open(), 0);
    ck_assert_int_eq(score_mark_set(&child), 0);
    ck_assert_int_eq(score_mark_open(), 0);
    ck_assert_int_eq(kernels_score(&child), OWN);
}

START_TEST(a_score_that_is_written_over_the_mark_stands) {
    _cleanup_(stop_child) Process child = start_child(OWN);

    ck_assert_int_eq(score_mark_open(), 0);
    ck_assert_int_eq(score_mark_set(&child), 0);
    ck_assert(!score_mark_is_lost());
    ck_assert_int_eq(process_set_score(&child, OWN + 5), 0);
    ck_assert(score_mark_is_lost());
    score_mark_clear();
    ck_assert_int_eq(kernels_score(&child), OWN + 5);
}

START_TEST(a_process_whose_own_score_is_the_highest_keeps_it) {
    _cleanup_(stop_child) Process child = start_child(SCORE_MAX);

    ck_assert_int_eq(score_mark_open(), 0);
    ck_assert_int_eq(score_mark_set(&child), 0);
    assert_own_score(&child, SCORE_OWN, SCORE_MAX);
    score_mark_clear();
    ck_assert_int_eq(kernels_score(&child), SCORE_MAX);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_mark_moves_and_is_never_taken_for_a_score);
    tcase_add_test(tests, opening_takes_back_a_mark_that_was_left);
    tcase_add_test(tests, a_score_that_is_written_over_the_mark_stands);
    tcase_add_test(tests, a_process_whose_own_score_is_the_highest_keeps_it);
}
