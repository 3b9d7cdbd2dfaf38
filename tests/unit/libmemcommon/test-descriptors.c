/* The walk over a process's descriptors, on the test itself and on its children. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "kernel/descriptors.h"
#include "kernel/procfs.h"
#include "unit.h"

typedef struct SeenDescriptors {
    size_t n;
    int memfd;
    pid_t thread;
} SeenDescriptors;

static int note(const Descriptor *descriptor, void *userdata) {
    SeenDescriptors *seen = userdata;
    struct statx st;
    char info[512];

    seen->n++;
    if (!descriptor_link_startswith(descriptor, "/memfd:wanted"))
        return 0;
    seen->memfd = descriptor->number;
    seen->thread = descriptor->thread;
    ck_assert_int_eq(descriptor_stat(descriptor, STATX_SIZE, &st), 0);
    ck_assert_uint_eq(st.stx_size, 5);
    ck_assert_int_eq(descriptor_read_info(descriptor, info, sizeof info), 0);
    ck_assert_contains(info, "pos:\t5\n");
    return 0;
}

static int open_wanted(void) {
    int fd = memfd_create("wanted", MFD_CLOEXEC);

    ck_assert_int_eq(write(fd, "hello", 5), 5);
    return fd;
}

START_TEST(a_bounded_walk_goes_on_where_it_ended) {
    _cleanup_close_ int fd = open_wanted();
    SeenDescriptors whole = { 0 }, in_steps = { 0 };
    uint32_t next = 0;
    size_t calls = 1;

    ck_assert_int_eq(descriptors_foreach(getpid(), note, &whole), 0);
    ck_assert_int_eq(whole.memfd, fd);
    while (descriptors_foreach_bounded(getpid(), &(size_t){ 1 }, &next, note, &in_steps) == -E2BIG)
        calls++;
    ck_assert_int_eq(in_steps.memfd, fd);
    ck_assert_uint_eq(in_steps.n, whole.n);
    ck_assert_uint_eq(calls, whole.n);
}

static int end_at_once(const Descriptor *descriptor, void *userdata) {
    return 7;
}

START_TEST(the_visitor_ends_the_walk) {
    size_t budget = 10;

    ck_assert_int_eq(descriptors_foreach_bounded(getpid(), &budget, &(uint32_t){ 0 }, end_at_once, NULL), 7);
    ck_assert_uint_eq(budget, 9);
}

static void *wait_for_signal(void *userdata) {
    pause();
    return NULL;
}

START_TEST(descriptors_outlive_the_main_thread) {
    _cleanup_close_ int fd = open_wanted();
    SeenDescriptors seen = { 0 };
    pid_t child = fork();

    ck_assert_int_ge(child, 0);
    if (child == 0) {
        pthread_t thread;

        prctl(PR_SET_PDEATHSIG, SIGKILL);
        pthread_create(&thread, NULL, wait_for_signal, NULL);
        pthread_exit(NULL);
    }
    for (char stat[512] = ""; !strstr(stat, ") Z "); usleep(1000))
        ck_assert_int_gt(proc_read_file(child, "stat", stat, sizeof stat), 0);

    ck_assert_int_eq(descriptors_foreach(child, note, &seen), 0);
    ck_assert_int_eq(seen.memfd, fd);
    ck_assert_int_ne(seen.thread, child);

    ck_assert_int_eq(kill(child, SIGKILL), 0);
    ck_assert_int_eq(waitpid(child, NULL, 0), child);
    ck_assert_int_eq(descriptors_foreach(child, note, &seen), -ESRCH);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_bounded_walk_goes_on_where_it_ended);
    tcase_add_test(tests, the_visitor_ends_the_walk);
    /* The kernel gives an exited thread's folder to root. */
    if (geteuid() == 0)
        tcase_add_test(tests, descriptors_outlive_the_main_thread);
    else {
        puts("Skipped: 1, for want of root");
        fflush(stdout);
    }
}
