/* How pmgd shares an attribute with systemd and memlimiterd. A plain file stands in for the attribute. */
#include <stdio.h>
#include <sys/stat.h>

#include "base/fileio.h"
#include "control/attribute-ledger.h"
#include "unit.h"

static Attribute attribute;

static void begin(const char *name, const char *value) {
    ck_assert_int_eq(attribute_find(&attribute, scratch_file(name, value)), 0);
}

static void systemd_writes(const char *value) {
    ck_assert_int_eq(write_attribute(attribute.path, value), 0);
}

static uint64_t in_force(void) {
    uint64_t own, current;

    ck_assert_int_eq(attribute_ledger_read(&attribute, &own, &current), 0);
    return current;
}

static LedgerChange hold(const char *holder, uint64_t wanted) {
    LedgerChange change = {
        .holder = holder, .wanted = wanted, .exclusive = streq(holder, "pmgd"), .may_block = true
    };

    ck_assert_int_eq(attribute_ledger_apply(&attribute, &change), 0);
    return change;
}

START_TEST(the_units_value_comes_back) {
    begin("memory.high", "max\n");
    ck_assert(hold("pmgd", 500).written);
    ck_assert(!hold("pmgd", 500).written);
    hold("pmgd", 400);
    ck_assert_uint_eq(in_force(), 400);
    ck_assert_int_eq(attribute_ledger_release_all("pmgd"), 0);
    ck_assert_uint_eq(in_force(), CGROUP_UNLIMITED);
}

START_TEST(a_value_from_systemd_is_the_units_new_one) {
    begin("memory.high", "300\n");
    ck_assert(!hold("pmgd", 500).written);
    systemd_writes("900\n");
    hold("pmgd", 500);
    ck_assert_uint_eq(in_force(), 500);
    ck_assert_int_eq(attribute_ledger_release_all("pmgd"), 0);
    ck_assert_uint_eq(in_force(), 900);

    hold("pmgd", 500);
    systemd_writes("700\n");
    ck_assert_int_eq(attribute_ledger_release_all("pmgd"), 0);
    ck_assert_uint_eq(in_force(), 700);
}

START_TEST(a_floor_keeps_the_larger_value) {
    begin("memory.low", "300\n");
    ck_assert_int_eq(
        attribute_ledger_apply(&attribute, &(LedgerChange){ .holder = "lmkd", .wanted = 200, .floor = true }),
        0);
    ck_assert_uint_eq(in_force(), 300);
    ck_assert_int_eq(
        attribute_ledger_apply(&attribute, &(LedgerChange){ .holder = "lmkd", .wanted = 400, .floor = true }),
        0);
    ck_assert_uint_eq(in_force(), 400);
}

START_TEST(the_exclusive_holder_wins_in_either_order) {
    begin("memory.high", "900\n");
    if (_i == 0)
        hold("memlimiterd", 200);
    int exclusive = attribute_ledger_take_exclusive(&attribute);
    ck_assert_uint_eq(hold("pmgd", 500).own, 900);
    ck_assert(hold("memlimiterd", 200).yielded);
    ck_assert_int_eq(attribute_ledger_release_all("memlimiterd"), 0);
    ck_assert_uint_eq(in_force(), 500);

    /* pmgd dies, and memlimiterd is there before the clean-up. */
    close(exclusive);
    ck_assert(!hold("memlimiterd", 600).yielded);
    ck_assert_int_eq(attribute_ledger_release_all("pmgd"), 0);
    ck_assert_uint_eq(in_force(), 600);
    ck_assert_int_eq(attribute_ledger_release_all("memlimiterd"), 0);
    ck_assert_uint_eq(in_force(), 900);
}

START_TEST(a_write_that_would_reclaim_is_left_to_a_worker) {
    LedgerChange change = { .holder = "pmgd", .wanted = 500 };

    begin("memory.high", "max\n");
    scratch_file("memory.current", "600\n");
    ck_assert_int_eq(attribute_ledger_apply(&attribute, &change), -EAGAIN);
    hold("pmgd", 500);
    change.wanted = 550;
    ck_assert_int_eq(attribute_ledger_apply(&attribute, &change), -EAGAIN);
    change.wanted = 600;
    ck_assert_int_eq(attribute_ledger_apply(&attribute, &change), 0);
    ck_assert_uint_eq(in_force(), 600);
}

START_TEST(a_new_cgroup_in_the_same_place_is_left_alone) {
    begin("memory.high", "900\n");
    hold("pmgd", 500);
    begin("memory.high", "500\n");
    ck_assert_int_eq(attribute_ledger_release_all("pmgd"), 0);
    ck_assert_uint_eq(in_force(), 500);
}

/* The way back is saved first, and then the attribute turns out to be gone. */
START_TEST(a_cgroup_that_goes_in_the_middle_of_a_change_leaves_no_entry) {
    LedgerChange change = { .holder = "pmgd", .wanted = 500, .may_block = true };
    char entry[64];

    /* A link that only the saving of the entry breaks: the file that it names is replaced. */
    begin("memory.high", "900\n");
    snprintf(entry, sizeof entry, "limits/%" PRIu64, attribute.id);
    ck_assert_int_eq(mkdir(scratch_path("limits"), 0700), 0);
    ck_assert_int_eq(rename(attribute.path, scratch_path(entry)), 0);
    ck_assert_int_eq(symlink(entry, attribute.path), 0);

    ck_assert_int_eq(attribute_ledger_apply(&attribute, &change), -ENOENT);
    ck_assert_int_lt(access(scratch_path(entry), F_OK), 0);
}

START_TEST(a_text_replaces_the_units_value_for_a_while) {
    LedgerChange change = { .holder = "pmgd", .text = "0-1", .exclusive = true, .may_block = true };
    char text[16];

    begin("cpuset.cpus", "\n");
    ck_assert_int_eq(attribute_ledger_apply(&attribute, &change), 0);
    ck_assert_int_ge(read_file_into(attribute.path, text, sizeof text), 0);
    ck_assert_str_eq(text, "0-1\n");

    systemd_writes("2-3\n");
    ck_assert_int_eq(attribute_ledger_apply(&attribute, &change), 0);
    ck_assert_int_ge(read_file_into(attribute.path, text, sizeof text), 0);
    ck_assert_str_eq(text, "0-1\n");

    ck_assert_int_eq(attribute_ledger_release_all("pmgd"), 0);
    ck_assert_int_ge(read_file_into(attribute.path, text, sizeof text), 0);
    ck_assert_str_eq(text, "2-3\n");
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_text_replaces_the_units_value_for_a_while);
    tcase_add_test(tests, the_units_value_comes_back);
    tcase_add_test(tests, a_value_from_systemd_is_the_units_new_one);
    tcase_add_test(tests, a_floor_keeps_the_larger_value);
    tcase_add_loop_test(tests, the_exclusive_holder_wins_in_either_order, 0, 2);
    tcase_add_test(tests, a_write_that_would_reclaim_is_left_to_a_worker);
    tcase_add_test(tests, a_new_cgroup_in_the_same_place_is_left_alone);
    tcase_add_test(tests, a_cgroup_that_goes_in_the_middle_of_a_change_leaves_no_entry);
}
