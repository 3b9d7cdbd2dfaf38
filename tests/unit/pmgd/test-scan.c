/* Scans of one process, a child of the test. */
#include <fcntl.h>
#include <sys/wait.h>

#include "monitor/scan.h"
#include "unit.h"

/* A shell called "wanted". A line of input turns it into cat, and the end of its input ends either. */
typedef struct Child {
    pid_t pid;
    int input, output;
} Child;

static void child_await_line(const Child *child) {
    char c;

    ck_assert_int_eq(read(child->output, &c, 1), 1);
}

static Child child_start(void) {
    int input[2], output[2];

    ck_assert_int_eq(pipe2(input, O_CLOEXEC), 0);
    ck_assert_int_eq(pipe2(output, O_CLOEXEC), 0);

    Child child = { .pid = fork(), .input = input[1], .output = output[0] };
    ck_assert_int_ge(child.pid, 0);
    if (child.pid == 0) {
        dup2(input[0], STDIN_FILENO);
        dup2(output[1], STDOUT_FILENO);
        execl("/bin/sh", "/opt/wanted", "-c", "echo; read line && echo && exec cat", NULL);
        _exit(EXIT_FAILURE);
    }
    close(input[0]);
    close(output[1]);
    child_await_line(&child);
    return child;
}

static void child_become_cat(const Child *child) {
    for (int i = 0; i < 2; i++) { /* the shell answers the first line, and cat the second */
        ck_assert_int_eq(write(child->input, "\n", 1), 1);
        child_await_line(child);
    }
}

static void child_done(Child *child) {
    close(child->input);
    close(child->output);
    waitpid(child->pid, NULL, 0);
}

static void look_for(TargetScan *scan, const char *command, pid_t pid) {
    const Config config = { .targets = &(Target){ .command = (char *) command }, .n_targets = 1 };

    ck_assert_int_eq(scan_set_commands(scan, &config), 0);
    ck_assert_int_eq(pid_set_add(&scan->only, pid), 0);
    ck_assert_int_eq(scan_run(scan), 0);
}

START_TEST(only_a_wanted_name_is_seen) {
    _cleanup_(child_done) Child child = child_start();
    _cleanup_(scan_done) TargetScan hit = { 0 }, miss = { 0 };

    look_for(&miss, "sh", child.pid);
    ck_assert_uint_eq(miss.n_found, 0);
    look_for(&hit, "wanted", child.pid);
    ck_assert_uint_eq(hit.n_found, 1);
    ck_assert_str_eq(hit.found->argv0, "/opt/wanted");
    ck_assert_uint_eq(hit.found->uid, getuid());
}

START_TEST(an_exec_after_the_scan_outdates_its_found_process) {
    _cleanup_(child_done) Child child = child_start();
    _cleanup_(found_process_done) FoundProcess found = { 0 };
    TargetScan scan = { 0 };

    look_for(&scan, "wanted", child.pid);
    ck_assert_uint_eq(scan.n_found, 1);
    ck_assert_int_eq(found_process_copy(&found, scan.found), 0);
    scan_done(&scan);

    ck_assert(!found_process_is_outdated(&found));
    child_become_cat(&child);
    ck_assert(found_process_is_outdated(&found));
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, only_a_wanted_name_is_seen);
    tcase_add_test(tests, an_exec_after_the_scan_outdates_its_found_process);
}
