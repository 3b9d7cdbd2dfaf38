#include "policy/respawn.h"
#include "unit.h"

static Respawns respawns;
static usec_t now = 100 * USEC_PER_SEC;

static RespawnCandidate old_child(const char *cgroup, int score) {
    return (
        RespawnCandidate){ .group = respawn_group_of(cgroup, score), .born = USEC_PER_SEC, .small = true };
}

static RespawnCandidate new_child(void) {
    RespawnCandidate child = old_child("/pool.service", 500);

    child.born = now;
    return child;
}

static void kill_child(RespawnCandidate child) {
    respawns_note_kill(&respawns, &child, now);
    now += 50 * USEC_PER_MSEC;
}

static bool piecemeal(RespawnCandidate next) {
    return respawns_died_singly(&respawns, &next, now);
}

static bool futile(RespawnCandidate next) {
    return respawns_are_futile(&respawns, &next, now);
}

START_TEST(the_third_small_victim_of_an_app_is_one_of_many) {
    const RespawnCandidate child = old_child("/pool.service", 500);

    for (int i = 0; i < 2; i++) {
        ck_assert(!piecemeal(child));
        kill_child(child);
    }
    ck_assert(piecemeal(child));
    ck_assert(!piecemeal(old_child("/pool.service", 501)) && !piecemeal(old_child("/other.service", 500)));
    now += 10 * USEC_PER_SEC;
    ck_assert(!piecemeal(child));
}

START_TEST(only_replacements_are_futile) {
    for (int i = 0; i < 5; i++)
        kill_child(old_child("/pool.service", 500));
    for (int i = 0; i < 2; i++) {
        ck_assert(!futile(new_child()));
        kill_child(new_child());
    }
    ck_assert(futile(new_child()) && !futile(old_child("/pool.service", 500)));
    now += 10 * USEC_PER_SEC;
    ck_assert(!futile(new_child()));
}

START_TEST(a_large_victim_neither_counts_nor_is_passed_over) {
    for (int i = 0; i < 5; i++)
        kill_child((RespawnCandidate){ .group = new_child().group, .born = now });
    ck_assert(!piecemeal(new_child()) && !futile(new_child()));

    for (int i = 0; i < 5; i++)
        kill_child(new_child());
    const RespawnCandidate large = { .group = new_child().group, .born = now };
    ck_assert(futile(new_child()) && !futile(large) && !piecemeal(large));
}

START_TEST(the_app_that_was_first_is_forgotten_first) {
    for (int score = 0; score <= RESPAWN_GROUPS_MAX; score++)
        for (int i = 0; i < 2; i++)
            kill_child(old_child("/", score));
    for (int score = 0; score <= RESPAWN_GROUPS_MAX; score++)
        ck_assert_int_eq(piecemeal(old_child("/", score)), score > 0);
}

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_third_small_victim_of_an_app_is_one_of_many);
    tcase_add_test(tests, only_replacements_are_futile);
    tcase_add_test(tests, a_large_victim_neither_counts_nor_is_passed_over);
    tcase_add_test(tests, the_app_that_was_first_is_forgotten_first);
}
