/* lmkd's settings: Android's properties and our own, each under its name without "ro.lmk.". */
#pragma once

#include "base/constants.h"
#include "config/preference.h"

#define SETTING_TEXT_MAX 256

typedef struct Settings {
    bool low_ram, per_app_memcg, debug, log_stats;

    bool use_psi, use_minfree_levels, use_new_strategy, delay_monitors_until_boot;

    int64_t psi_partial_stall_ms, psi_complete_stall_ms, psi_window_size_ms;
    int64_t kill_timeout_ms;
    bool kill_heaviest_task;

    /* The PSI table. */
    int64_t pressure_after_kill_min_score, lowmem_min_oom_score;
    int64_t swap_free_low_percentage, swap_util_max;
    int64_t swap_compression_ratio, swap_compression_ratio_div; /* SETTING_UNSET: measure the ratio */
    int64_t thrashing_limit, thrashing_limit_decay, thrashing_limit_critical;
    int64_t filecache_min_kb, stall_limit_critical, direct_reclaim_threshold_ms;
    bool relaxed_available_memory;

    /* The low, medium and critical levels. */
    int64_t low, medium, critical;
    bool critical_upgrade;
    int64_t upgrade_pressure, downgrade_pressure;

    /* Ours. */
    bool predict, protect_foreground, runaway_first, registered_only, strict_order, use_bpf, dry_run;
    int64_t stall_budget_ms;
    /* Each may be SETTING_UNSET. The percentages here are in hundredths. */
    int64_t min_available_percent, min_available_kb, min_swap_percent, min_swap_kb;
    int64_t cgroup_pressure_limit_percent, cgroup_pressure_secs;
    int64_t runaway_min_score, min_uid, term_grace_ms, boot_timeout_secs, stats_android_version;
    char before_kill_hook[SETTING_TEXT_MAX];
    int64_t before_kill_hook_timeout_ms;
    char after_kill_hook[SETTING_TEXT_MAX];
    int64_t after_kill_hook_timeout_secs;
    Patterns patterns;
    int64_t recordings_max_kb, recordings_daily_kb;
} Settings;

typedef enum Strategy {
    STRATEGY_PSI,
    STRATEGY_MINFREE,
    STRATEGY_LEVELS,
} Strategy;

static inline bool settings_have_floor(const Settings *s) {
    return s->min_available_percent != SETTING_UNSET || s->min_available_kb != SETTING_UNSET;
}

static inline Strategy settings_strategy(const Settings *s) {
    if (s->use_psi && s->use_new_strategy)
        return STRATEGY_PSI;
    return s->use_minfree_levels ? STRATEGY_MINFREE : STRATEGY_LEVELS;
}

static inline const char *strategy_name(Strategy strategy) {
    return strategy == STRATEGY_PSI ? "psi" : strategy == STRATEGY_MINFREE ? "minfree" : "levels";
}
