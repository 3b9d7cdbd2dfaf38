/* A build.prop in any encoding. Whatever it says, the policy must be able to work with the result. */
#include "base/parse.h"
#include "config/load.h"
#include "fuzz.h"
#include "policy/policy.h"

static int visit_setting(const char *key, const char *value, void *userdata) {
    require(is_harmless_text(value)); /* it goes on the bus */
    return 0;
}

static void parse_scalars(const char *text) {
    (void) parse_bool(text, &(bool){ false });
    (void) parse_i64(text, &(int64_t){ 0 });
    (void) parse_size(text, &(uint64_t){ 0 });
    (void) minfree_parse(text, &(MinfreeLevels){ 0 });
}

static void decide_in_a_shortage(const Settings *settings) {
    Policy policy = { &params_default, *settings, minfree_defaults(GIB, true) };
    const UsageTable usage = { 0 };
    MemorySample sample = {
        .event = LEVEL_MEDIUM,
        .page_size = 4 * KIB,
        .memory = { .total = GIB,
                    .free = 9 * MIB,
                    .active_file = 20 * MIB,
                    .active_anon = 900 * MIB,
                    .swap_total = GIB,
                    .swap_free = 500 * MIB },
        .marks = { .min = 8 * MIB, .low = 10 * MIB, .high = 12 * MIB },
    };

    for (int look = 0; look < 3; look++) {
        sample.time += 600 * USEC_PER_MSEC;
        sample.counters.scan_direct += 10000;
        sample.counters.refaults += 10000;

        Verdict verdict =
            policy_decide(&policy, &(PolicySnapshot){ sample, &usage, .fresh = true }, &(Apps){ 0 }).verdict;
        if (verdict.reason != KILL_NONE)
            policy_note_kill(&policy, &verdict, NULL, NULL, sample.time);
    }
}

void fuzz_one(const char *data, size_t size) {
    _cleanup_(keyvalues_done) KeyValues values = { .keeps_stray = true };
    _cleanup_free_ char *text = NULL;
    Problem problem = { 0 };
    Settings settings;

    require_explained(text_decode("lmkd.conf", data, size, &text, &problem), &problem);
    if (!text)
        return;
    require_explained(keyvalues_parse(&values, "lmkd.conf", text, &problem), &problem);
    for (size_t i = 0; i < values.n; i++)
        parse_scalars(values.entries[i].value);

    require_explained(settings_resolve(&settings, &values, &problem), &problem);
    require(settings_foreach(&settings, visit_setting, NULL) >= 0);
    decide_in_a_shortage(&settings);
}
