/* A model of a device for the policy's tests: 1 GiB, a second after boot, with plenty free. */
#pragma once

#include "config/load.h"
#include "params-under-test.h"
#include "policy/policy.h"
#include "unit.h"

#define PAGE UINT64_C(4096)
#define MARK_MIN (8 * MIB)
#define MARK_LOW (10 * MIB)
#define MARGIN (16 * MIB)

static inline MemorySample device_sample(void) {
    return (MemorySample){
        .time = USEC_PER_SEC,
        .page_size = PAGE,
        .memory = {
            .total = GIB,
            .free = 400 * MIB,
            .available = 490 * MIB,
            .active_file = 50 * MIB,
            .inactive_file = 50 * MIB,
            .inactive_anon = 400 * MIB,
            .anon = 400 * MIB,
        },
        .marks = { .min = MARK_MIN, .low = MARK_LOW, .high = 12 * MIB },
    };
}

static inline void device_add_disk_swap(MemorySample *s, uint64_t total, uint64_t free) {
    s->memory.swap_total = total;
    s->memory.swap_free = s->swap.disk_free = free;
}

static inline Settings settings_from(const char *text) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };
    Problem problem = { 0 };
    Settings settings;

    keyvalues_parse(&values, "test.conf", text, &problem);
    settings_resolve(&settings, &values, &problem);
    ck_assert_str_eq(problem.text, "");
    return settings;
}

static inline Policy policy_from(const char *text) {
    return (Policy){ params_under_test(), settings_from(text), minfree_defaults(GIB, true) };
}

static inline Metrics metrics_of(const Settings *settings, const MemorySample *s) {
    return metrics_compute(params_under_test(), settings, s, &(UsageTable){ 0 });
}

/* On a device of whose processes nothing is known. */
static inline Decision decide_on(Policy *policy, const MemorySample *s) {
    static const UsageTable none;

    return policy_decide(policy, &(PolicySnapshot){ *s, &none, .fresh = true }, &(Apps){ 0 });
}

#define assert_verdict(verdict, expected_reason, expected_score)                                             \
    do {                                                                                                     \
        const Verdict v_ = (verdict);                                                                        \
        ck_assert_str_eq(kill_reason_name(v_.reason), kill_reason_name(expected_reason));                    \
        ck_assert_int_eq(v_.min_score, expected_score);                                                      \
    } while (0)

#define assert_no_kill(verdict) assert_verdict(verdict, KILL_NONE, 0)

#define assert_rule(verdict, expected_rule, expected_reason, expected_score)                                 \
    do {                                                                                                     \
        const Verdict w_ = (verdict);                                                                        \
        assert_verdict(w_, expected_reason, expected_score);                                                 \
        ck_assert_str_eq(rule_name(w_.rule), expected_rule);                                                 \
    } while (0)
