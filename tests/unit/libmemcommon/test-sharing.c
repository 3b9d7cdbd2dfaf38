/* What keeps one user from costing the others, and what tells of a size that was not enough. */
#include <semaphore.h>

#include "base/capacity.h"
#include "base/quota.h"
#include "base/table.h"
#include "base/worker.h"
#include "unit.h"

static size_t take_all(Quota *quota, uid_t user) {
    size_t n = 0;

    while (quota_take(quota, user) >= 0)
        n++;
    return n;
}

START_TEST(greedy_users_leave_room_for_the_next_and_for_root) {
    static Quota quota = QUOTA_INIT(1024, 256);
    size_t taken = take_all(&quota, 1);

    ck_assert_uint_eq(taken, 256);
    for (uid_t user = 2; user <= 8; user++) {
        size_t n = take_all(&quota, user);

        ck_assert_uint_gt(n, 0);
        taken += n;
    }
    for (uid_t user = 9; user <= 1024; user++)
        taken += take_all(&quota, user);
    ck_assert_uint_eq(taken, 1024 - 128);
    ck_assert_uint_eq(take_all(&quota, 0), 128);

    quota_release(&quota, 1, 256);
    ck_assert_int_ge(quota_take(&quota, 2000), 0);
}

typedef struct Job {
    sem_t go;
    bool done;
} Job;

static int wait_for_go(void *userdata) {
    return sem_wait(&((Job *) userdata)->go);
}

static void note_done(int result, void *userdata) {
    ck_assert_int_eq(result, 0);
    ((Job *) userdata)->done = true;
}

static void run_until_done(sd_event *event, const Job *job) {
    while (!job->done)
        ck_assert_int_ge(sd_event_run(event, UINT64_MAX), 0);
}

START_TEST(a_stuck_job_holds_up_only_its_own_user) {
    _cleanup_(sd_event_unrefp) sd_event *event = NULL;
    Job stuck = { 0 }, behind = { 0 }, other = { 0 };
    Worker *worker;

    sem_init(&stuck.go, false, 0);
    sem_init(&behind.go, false, 1);
    sem_init(&other.go, false, 1);
    ck_assert(sd_event_new(&event) >= 0 && worker_new(event, 1, &worker) >= 0);
    ck_assert(worker_submit_for(worker, 1, wait_for_go, note_done, &stuck) >= 0 &&
              worker_submit_for(worker, 1, wait_for_go, note_done, &behind) >= 0 &&
              worker_submit_for(worker, 2, wait_for_go, note_done, &other) >= 0);

    run_until_done(event, &other);
    ck_assert(!stuck.done && !behind.done);
    sem_post(&stuck.go);
    run_until_done(event, &behind);
    ck_assert(stuck.done);
    worker_free(worker);
}

START_TEST(each_exceeded_size_is_told_once) {
    for (int i = 0; i < 2; i++) {
        CAPACITY_EXCEEDED(8, "More than %u.");
        CAPACITY_EXCEEDED(4096, "%u were not enough.");
    }
    ck_assert_str_eq(capacity_get_exceeded(0), "More than 8.");
    ck_assert_str_eq(capacity_get_exceeded(1), "4096 were not enough.");
    ck_assert(!capacity_get_exceeded(2));
}

/* The kernel answers EFAULT where a store would crash. */
static bool is_writable(char *byte) {
    int fds[2];

    ck_assert(pipe(fds) >= 0 && write(fds[1], "", 1) == 1);
    bool writable = read(fds[0], byte, 1) == 1;
    close(fds[0]);
    close(fds[1]);
    return writable;
}

START_TEST(with_a_strict_commit_limit_the_tables_of_a_group_grow_together) {
    static TableGroup group = { .capacity = 10, .step = 4 };
    const size_t size = (size_t) page_size();

    commit_is_strict = true;
    char *first = table_reserve_in(&group, 10, size), *shorter = table_reserve_in(&group, 5, size);
    ck_assert(is_writable(first + 4 * size - 1) && !is_writable(first + 4 * size));

    ck_assert(table_group_make_room(&group, 5) && table_group_room(&group) == 8);
    char *late = table_reserve_in(&group, 10, size);
    ck_assert(is_writable(first + 8 * size - 1) && !is_writable(first + 8 * size));
    ck_assert(is_writable(late + 8 * size - 1) && is_writable(shorter + 5 * size - 1));

    ck_assert(!table_group_make_room(&group, 11) && table_group_room(&group) == 8);
    ck_assert(table_group_make_room(&group, 9) && table_group_room(&group) == 10);
    ck_assert(is_writable(late + 10 * size - 1));
    commit_is_strict = false;
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, greedy_users_leave_room_for_the_next_and_for_root);
    tcase_add_test(tests, a_stuck_job_holds_up_only_its_own_user);
    tcase_add_test(tests, each_exceeded_size_is_told_once);
    tcase_add_test(tests, with_a_strict_commit_limit_the_tables_of_a_group_grow_together);
}
