/* What processes weigh, and which has grown. */
#include "apps.h"

static CgroupUsage *account(int32_t cgroup, uint64_t user_mib, uint64_t kernel_mib) {
    CgroupUsage *c = &usage.cgroups[cgroup];

    c->accounted = true;
    c->user = user_mib * MIB;
    c->kernel = kernel_mib * MIB;
    return c;
}

static uint64_t weight_mib(void) {
    rank("");
    return (apps.apps[0].weight + MIB / 2) / MIB;
}

START_TEST(pages_that_workers_share_count_once_and_those_that_they_copy_count) {
    add(10, 1, 0, 50);
    for (pid_t pid = 11; pid < 19; pid++)
        add(pid, 10, 0, 50)->forked = true;
    ck_assert_uint_eq(weight_mib(), 50); /* without the memory controller */
    account(0, 62, 0);
    ck_assert_uint_eq(weight_mib(), 62);
    account(0, 450, 0);
    ck_assert_uint_eq(weight_mib(), 450);
}

START_TEST(backends_that_map_the_same_buffers_have_not_grown) {
    add(10, 1, 0, 2)->shmem = 128 * MIB;
    account(0, 130, 0)->shmem = 128 * MIB;
    look(1000);
    for (pid_t pid = 11; pid < 19; pid++)
        add(pid, 10, 0, 1)->shmem = 128 * MIB;
    account(0, 136, 0);
    ck_assert_uint_eq(weight_mib(), 138);
    ck_assert_uint_le(growth_taken(&usage.cgroups[0].growth), 8 * MIB);
}

START_TEST(a_process_that_was_moved_keeps_its_weight_and_leaves_no_blame) {
    add(10, 1, 0, 5);
    ProcessUsage *moved = add(11, 10, 0, 200);
    account(0, 205, 0);
    look(1000);
    moved->cgroup = 1;
    account(1, 0, 0);
    ck_assert_int_eq(to_blame(), 0);
    ck_assert_uint_eq(weight_mib(), 200);
}

START_TEST(kernel_memory_goes_to_the_member_that_was_busy_in_the_kernel) {
    add(10, 1, 0, 2);
    ProcessUsage *player = add(11, 10, 0, 100), *sender = add(12, 10, 0, 5);
    account(0, 107, 0);
    look(1000);
    player->cpu_nsec += 1000 * 1000 * 1000;
    sender->system_time += 300 * USEC_PER_MSEC;
    account(0, 107, 300);
    look(1000);
    ck_assert_int_eq(to_blame(), 12);
    ck_assert_uint_gt(sender->weight, 280 * MIB);

    /* While it dies, its buffers are still charged. */
    sender->cgroup = NO_INDEX;
    player->system_time += USEC_PER_SEC;
    look(10);
    ck_assert_uint_lt(player->weight, 120 * MIB);
}

START_TEST(a_tmpfs_is_blamed_on_a_service_but_not_on_a_member_of_a_session) {
    for (int ownable = 0; ownable < 2; ownable++) {
        start_device();
        add(10, 1, 0, 5);
        account(0, 5, 0)->ownable = ownable;
        look(1000);
        account(0, 305, 0)->shmem = 300 * MIB;
        ck_assert_int_eq(to_blame(), ownable ? 10 : 0);
        ck_assert_uint_eq(weight_mib(), 5);
    }
}

START_TEST(a_small_leak_is_blamed_before_a_large_app_that_has_just_started) {
    look(1000);
    grow(add(10, 1, 0, 0), 600, 3000);
    grow(add(11, 1, 1, 0), 40, 2000);
    ck_assert_int_eq(to_blame(), 11);
}

START_TEST(a_slow_leak_is_blamed_before_the_launch_that_took_the_last_room) {
    look(1000);
    grow(add(10, 1, 0, 0), 600, 24 * 3600 * 1000);
    grow(add(11, 1, 1, 0), 60, 1000);
    ck_assert_int_eq(to_blame(), 10);
}

START_TEST(a_runaway_is_blamed_before_an_app_that_grew_all_day_and_has_settled) {
    look(1000);
    grow(add(10, 1, 0, 0), 600, 24 * 3600 * 1000);
    look(6 * 3600 * 1000);
    grow(add(11, 1, 1, 0), 200, 2000);
    ck_assert_int_eq(to_blame(), 11);
}

START_TEST(a_garbage_collector_does_not_hide_a_slow_leak) {
    ProcessUsage *collector = add(10, 1, 0, 200), *leak = add(11, 1, 1, 10);

    look(1000);
    for (int i = 0; i < 200; i++) {
        collector->anon = (i % 2 ? 260 : 200) * MIB;
        leak->anon += MIB;
        look(1000);
    }
    ck_assert_int_eq(to_blame(), 11);
}

START_TEST(a_build_that_replaces_its_compilers_has_not_grown) {
    ProcessUsage *leak = add(9, 1, 1, 10), *compilers[8];

    add(10, 1, 0, 1);
    for (pid_t i = 0; i < 8; i++)
        compilers[i] = add(11 + i, 10, 0, 30);
    look(1000);
    for (pid_t i = 0; i < 80; i++) {
        compilers[i % 8]->cgroup = NO_INDEX;
        compilers[i % 8] = add(20 + i, 10, 0, 30);
        leak->anon += MIB;
        look(20);
    }
    ck_assert_int_eq(to_blame(), 9);
}

START_TEST(of_three_similar_jobs_the_one_that_grows_goes) {
    add(10, 1, 0, 3);
    look(1000);
    for (pid_t shell = 11; shell <= 15; shell += 2) {
        add(shell, 10, 0, 1);
        grow(add(shell + 1, shell, 0, 0), shell == 15 ? 200 : 280, 5000);
    }
    ck_assert_int_eq(to_blame(), 16);
    ck_assert_uint_eq(apps.apps[0].growth / MIB, 200);
    ck_assert_uint_eq((apps.apps[0].grew_until - apps.apps[0].grew_since + USEC_PER_SEC / 2) / USEC_PER_SEC,
                      5);
}

START_TEST(many_small_children_are_their_parents_growth) {
    add(10, 1, 0, 3);
    add(11, 10, 0, 1);
    look(1000);
    for (pid_t pid = 20; pid < 120; pid++) {
        add(pid, 11, 0, 2);
        look(80);
    }
    ck_assert_int_eq(to_blame(), 11);
}

START_TEST(growth_fades_as_others_take_memory_and_not_with_time) {
    look(1000);
    grow(add(10, 1, 0, 0), 200, 2000);
    look(3600 * 1000);
    ck_assert_int_eq(to_blame(), 10);
    let_growth_fade();
    ck_assert_int_eq(to_blame(), 0);
}

/* Nothing is scanned while memory is calm, so the hour is one interval. */
START_TEST(an_app_that_has_loaded_and_then_drifted_is_not_blamed_for_a_leak) {
    ProcessUsage *editor = add(10, 1, 0, 0);

    look(1000);
    grow(editor, 600, 3000);
    editor->anon += 300 * KIB;
    look(3600 * 1000);
    grow(add(11, 1, 1, 0), 60, 600);
    ck_assert_int_eq(to_blame(), 11);
    ck_assert(!app_is_growing(&apps, &apps.apps[1]));
}

START_TEST(a_leak_that_has_slowed_to_a_trickle_is_blamed_however_seldom_it_was_seen) {
    ProcessUsage *leak = add(10, 1, 0, 0);

    look(1000);
    grow(leak, 600, 3000);
    leak->anon += 4 * MIB;
    look(40 * 1000);
    grow(add(11, 1, 1, 0), 200, 2000);
    ck_assert_int_eq(to_blame(), 10);
}

START_TEST(an_app_that_has_loaded_and_now_collects_garbage_is_not_blamed_for_a_leak) {
    ProcessUsage *editor = add(10, 1, 0, 0), *leak = add(11, 1, 1, 0);

    look(1000);
    grow(editor, 600, 3000);
    for (uint64_t second = 0; second < 30; second++) {
        editor->anon = (600 + second % 3 * 5) * MIB + second * 200 * KIB;
        leak->anon += second >= 20 ? 10 * MIB : 0;
        look(1000);
    }
    ck_assert_int_eq(to_blame(), 11);
}

START_TEST(a_batch_of_pages_is_no_growth) {
    ProcessUsage *p = add(10, 1, 0, 100);

    look(1000);
    p->anon += 200 * KIB;
    look(1000);
    ck_assert_uint_eq(growth_ahead(&p->growth, params_under_test(), usage.time), 0);
    p->anon += 100 * KIB;
    look(1000);
    ck_assert_uint_gt(growth_ahead(&p->growth, params_under_test(), usage.time), 0);
}

START_TEST(a_slow_leak_may_change_its_pace_but_a_sudden_load_is_another_growth) {
    for (uint64_t mib = 24; mib <= 40; mib += 16) {
        start_device();
        ProcessUsage *p = add(10, 1, 0, 100);

        look(1000);
        grow(p, 20, 600 * 1000);
        p->anon += mib * MIB;
        look(60 * 1000);
        ck_assert_uint_eq(p->growth.from, (mib == 24 ? 100 : 120) * MIB);
    }
}

START_TEST(a_tiny_launch_is_not_blamed_for_the_large_app_that_has_just_taken_the_memory) {
    look(1000);
    grow(add(10, 1, 0, 0), 600, 3000);
    look(3000);
    grow(add(11, 1, 1, 0), 20, 1000);
    ck_assert_int_eq(to_blame(), 10);
}

START_TEST(a_small_writer_that_has_filled_a_tmpfs_and_stopped_shields_no_leak) {
    add(10, 1, 0, 2);
    account(0, 2, 0);
    look(1000);
    account(0, 602, 0)->shmem = 600 * MIB;
    look(1000);
    look(10000);
    grow(add(11, 1, 1, 0), 30, 1000);
    look(10000);
    ck_assert_int_eq(to_blame(), 11);
}

START_TEST(a_leak_that_is_held_up_by_its_own_stall_is_still_growing) {
    ProcessUsage *leak = add(10, 1, 0, 0);

    look(1000);
    grow(leak, 100, 2000);
    for (int i = 0; i < 10; i++) {
        stall(leak, 1000);
        look(1000);
    }
    ck_assert(to_blame() == 10 && app_is_growing(&apps, apps.apps));
    look(3000);
    ck_assert(to_blame() == 10 && !app_is_growing(&apps, apps.apps));
}

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, start_device, NULL);
    tcase_add_test(tests, pages_that_workers_share_count_once_and_those_that_they_copy_count);
    tcase_add_test(tests, backends_that_map_the_same_buffers_have_not_grown);
    tcase_add_test(tests, a_process_that_was_moved_keeps_its_weight_and_leaves_no_blame);
    tcase_add_test(tests, kernel_memory_goes_to_the_member_that_was_busy_in_the_kernel);
    tcase_add_test(tests, a_tmpfs_is_blamed_on_a_service_but_not_on_a_member_of_a_session);
    tcase_add_test(tests, a_small_leak_is_blamed_before_a_large_app_that_has_just_started);
    tcase_add_test(tests, a_slow_leak_is_blamed_before_the_launch_that_took_the_last_room);
    tcase_add_test(tests, a_runaway_is_blamed_before_an_app_that_grew_all_day_and_has_settled);
    tcase_add_test(tests, a_garbage_collector_does_not_hide_a_slow_leak);
    tcase_add_test(tests, a_build_that_replaces_its_compilers_has_not_grown);
    tcase_add_test(tests, of_three_similar_jobs_the_one_that_grows_goes);
    tcase_add_test(tests, many_small_children_are_their_parents_growth);
    tcase_add_test(tests, growth_fades_as_others_take_memory_and_not_with_time);
    tcase_add_test(tests, an_app_that_has_loaded_and_then_drifted_is_not_blamed_for_a_leak);
    tcase_add_test(tests, a_leak_that_has_slowed_to_a_trickle_is_blamed_however_seldom_it_was_seen);
    tcase_add_test(tests, an_app_that_has_loaded_and_now_collects_garbage_is_not_blamed_for_a_leak);
    tcase_add_test(tests, a_batch_of_pages_is_no_growth);
    tcase_add_test(tests, a_slow_leak_may_change_its_pace_but_a_sudden_load_is_another_growth);
    tcase_add_test(tests, a_tiny_launch_is_not_blamed_for_the_large_app_that_has_just_taken_the_memory);
    tcase_add_test(tests, a_small_writer_that_has_filled_a_tmpfs_and_stopped_shields_no_leak);
    tcase_add_test(tests, a_leak_that_is_held_up_by_its_own_stall_is_still_growing);
}
