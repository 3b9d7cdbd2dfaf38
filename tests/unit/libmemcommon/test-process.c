/* Handles, families, claims and inhibitions. The only processes signalled are the test's own children. */
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "control/victim.h"
#include "kernel/inhibit.h"
#include "kernel/kill-claim.h"
#include "unit.h"

static Process start_child(void) {
    Process child;
    pid_t pid = fork();

    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        for (;;)
            pause();
    }
    ck_assert_int_eq(process_open(&child, pid), 0);
    return child;
}

START_TEST(a_handle_outlives_its_pid) {
    _cleanup_(process_close) Process child = start_child(), other = PROCESS_NULL;

    ck_assert(!process_is_dying(&child));
    ck_assert_int_eq(process_reopen(&other, child.pid, child.start_time + 1), -ESRCH);
    ck_assert_int_eq(process_from_pidfd(&other, STDERR_FILENO), -EBADF);
    ck_assert_int_eq(process_from_pidfd(&other, child.fd), 0);
    ck_assert_int_eq(other.pid, child.pid);

    ck_assert_int_eq(process_signal(&child, SIGKILL), 0);
    ck_assert(process_is_dying(&child));
    ck_assert_int_eq(waitpid(child.pid, NULL, 0), child.pid);
    ck_assert(process_has_exited(&other));
    ck_assert_int_eq(process_signal(&child, SIGKILL), -ESRCH);
    ck_assert_int_eq(process_set_score(&child, 500), -ESRCH);
}

START_TEST(an_inhibition_lasts_as_long_as_its_descriptor) {
    _cleanup_(process_close) Process child = start_child();
    char why[INHIBIT_WHY_MAX];
    Victim victim;

    ck_assert_int_eq(process_set_score(&child, 500), 0);
    ck_assert_int_eq(victim_inspect(&victim, &child), 0);
    ck_assert_ptr_null(victim_protection(&victim));

    int first = inhibit_take(&child, "update"), second = inhibit_take(&child, "backup");
    ck_assert(inhibit_is_held(child.pid, child.start_time, why));
    ck_assert_str_eq(why, "backup");
    ck_assert(!inhibit_is_held(child.pid, child.start_time + 1, NULL));
    close(second);
    ck_assert_str_eq(victim_protection(&victim), "it is inhibited");
    close(first);
    ck_assert_ptr_null(victim_protection(&victim));
    ck_assert_int_eq(process_signal(&child, SIGKILL), 0);
}

START_TEST(only_the_first_claim_succeeds) {
    ck_assert_int_eq(kill_claims_open(), 0);
    ck_assert(kill_claim_take(4000, 77));
    ck_assert(!kill_claim_take(4000, 77));
    ck_assert(kill_claim_take(4000, 78)); /* the pid was reused */
    kill_claim_drop(4000, 78);
    ck_assert(kill_claim_take(4000, 78));
}

/* Exits with the outcome. Without a cgroup, only the one process is signalled. */
static void kill_when_released(const Process *child, int gate) {
    KillContext context = { 0 };
    Victim victim;
    char byte;

    if (process_tree_init(&context.tree) < 0 || victim_inspect(&victim, child) < 0)
        _exit(OUTCOME_ALREADY_DYING);
    victim.cgroup[0] = 0;
    _exit(read(gate, &byte, 1) == 0 ? (int) victim_kill(&context, &victim, child, false) : OUTCOME_REFUSED);
}

START_TEST(of_racing_killers_exactly_one_reports) {
    ck_assert_int_eq(kill_claims_open(), 0);

    for (int round = 0; round < 100; round++) {
        _cleanup_(process_close) Process child = start_child();
        int gate[2], counts[OUTCOME_COUNT] = { 0 }, status;
        pid_t killers[3];

        ck_assert_int_eq(process_set_score(&child, 500), 0);
        ck_assert_int_eq(pipe(gate), 0);
        for (size_t i = 0; i < ELEMENTSOF(killers); i++)
            if ((killers[i] = fork()) == 0) {
                close(gate[1]);
                kill_when_released(&child, gate[0]);
            }
        usleep(1000); /* so that most of them have seen it alive */
        close(gate[1]);
        close(gate[0]);

        for (size_t i = 0; i < ELEMENTSOF(killers); i++) {
            ck_assert_int_eq(waitpid(killers[i], &status, 0), killers[i]);
            counts[WEXITSTATUS(status)]++;
        }
        ck_assert(counts[OUTCOME_KILLED] == 1 && counts[OUTCOME_ALREADY_DYING] == 2);
        ck_assert(waitpid(child.pid, &status, 0) == child.pid && WTERMSIG(status) == SIGKILL);
    }
}

START_TEST(ownership_of_a_cgroup) {
    Relative members[] = {
        { .pid = 5, .ppid = 30, .session = 20 }, /* after the pids wrapped round */
        { .pid = 20, .ppid = 1, .session = 20 },
        { .pid = 30, .ppid = 20, .session = 20 },
        { .pid = 40, .ppid = 1, .session = 20 }, /* an orphan */
    };
    ProcessTree tree = { members, ELEMENTSOF(members) };

    process_tree_relate(&tree, "/system.slice/a.service", 20);
    ck_assert(tree.owns_cgroup);
    process_tree_relate(&tree, "/system.slice/a.service", 30);
    ck_assert(!tree.owns_cgroup);
    ck_assert(members[0].descends && !members[1].descends && members[2].descends && !members[3].descends);

    const char *const shared[] = { "/", "/init.scope", "/user.slice/session-2.scope",
                                   "/user.slice/user@1000.service" };
    for (size_t i = 0; i < ELEMENTSOF(shared); i++) {
        process_tree_relate(&tree, shared[i], 20);
        ck_assert(!tree.owns_cgroup);
    }
}

START_TEST(another_process_gets_its_scheduling_policy) {
    _cleanup_(process_close) Process child = start_child();

    ck_assert_int_eq(thread_set_scheduler(child.pid, SCHED_IDLE, 1), -EINVAL);
    ck_assert_int_eq(thread_set_scheduler(child.pid, SCHED_IDLE, 0), 0);
    ck_assert_int_eq(syscall(SYS_sched_getscheduler, child.pid), SCHED_IDLE);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, another_process_gets_its_scheduling_policy);
    tcase_add_test(tests, a_handle_outlives_its_pid);
    tcase_add_test(tests, an_inhibition_lasts_as_long_as_its_descriptor);
    tcase_add_test(tests, only_the_first_claim_succeeds);
    tcase_add_test(tests, of_racing_killers_exactly_one_reports);
    tcase_add_test(tests, ownership_of_a_cgroup);
}
