/* How much is paged out, for MakeRoom and of hidden apps. */
#include "policy/hidden-pages.h"
#include "policy/make-room.h"
#include "unit.h"

static const RoomRequest request = { .caller = 10, .made = USEC_PER_SEC, .bytes = 200 * MIB };

static uint64_t plan(RoomState *state, uint64_t available_mib, uint64_t swap_mib, usec_t seconds) {
    const MemorySample sample = { .memory.available = available_mib * MIB, .swap.zram_free = swap_mib * MIB };

    return room_plan_reclaim(state, &request, &sample, 2 * MIB, seconds * USEC_PER_SEC) / MIB;
}

START_TEST(make_room_swaps_while_that_frees_memory) {
    RoomState state = { 0 };

    ck_assert_uint_eq(plan(&state, 100, 1000, 1), 202);
    state.reclaim.paged_out = 80 * MIB;
    ck_assert_uint_eq(plan(&state, 150, 100, 2), 50);
    state.reclaim.paged_out = 50 * MIB;
    ck_assert_uint_eq(plan(&state, 151, 1000, 3), 0);
}

START_TEST(make_room_swaps_only_for_so_long_and_only_if_there_is_swap) {
    RoomState state = { 0 };

    ck_assert_uint_eq(plan(&(RoomState){ 0 }, 100, 3, 1), 0);
    ck_assert_uint_gt(plan(&state, 100, 1000, 1), 0);
    state.reclaim.paged_out = 80 * MIB;
    ck_assert_uint_eq(plan(&state, 150, 1000, 6), 0);
}

START_TEST(hidden_apps_give_a_multiple_of_what_was_lately_swapped) {
    MemInfo memory = { .swap_total = 1000 * MIB, .swap_free = 900 * MIB };
    HiddenPages hidden = { 0 };

    ck_assert_uint_eq(hidden_pages_plan(&hidden, &memory, 60 * USEC_PER_SEC), 0);
    memory.swap_free -= 10 * MIB;
    ck_assert_uint_eq(hidden_pages_plan(&hidden, &memory, 61 * USEC_PER_SEC), 40 * MIB);
    ck_assert_uint_eq(hidden_pages_plan(&hidden, &memory, 62 * USEC_PER_SEC), 0);
    memory.swap_free = 16 * MIB;
    ck_assert_uint_eq(hidden_pages_plan(&hidden, &memory, 63 * USEC_PER_SEC), 8 * MIB);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, make_room_swaps_while_that_frees_memory);
    tcase_add_test(tests, make_room_swaps_only_for_so_long_and_only_if_there_is_swap);
    tcase_add_test(tests, hidden_apps_give_a_multiple_of_what_was_lately_swapped);
}
