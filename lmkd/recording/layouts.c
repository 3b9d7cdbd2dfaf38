/* The order of these lists is the format. A field is never moved or removed, and one can only be added at the
 * end of a layout that no other contains. */
#include "recording/layouts.h"

#define MEMBER(name) (((STRUCT *) NULL)->name)
#define PLACE(name) offsetof(STRUCT, name), sizeof MEMBER(name)

/* clang-format off */
#define UNSIGNED(name) { PLACE(name), 0, FIELD_UNSIGNED }
#define SIGNED(name) { PLACE(name), 0, FIELD_SIGNED }
#define BELOW(name, limit) { PLACE(name), limit, FIELD_UNSIGNED }
#define FLAG(name) BELOW(name, 2)
#define TEXT(name) { PLACE(name), 0, FIELD_TEXT }
#define NESTED(name, layout) { PLACE(name), 1, FIELD_STRUCTS, layout }
#define ARRAY(name, layout) \
    { offsetof(STRUCT, name), sizeof *MEMBER(name), ELEMENTSOF(MEMBER(name)), FIELD_STRUCTS, layout }

#define STRUCT MemInfo
static const Field meminfo[] = {
    UNSIGNED(total), UNSIGNED(free), UNSIGNED(available), UNSIGNED(buffers), UNSIGNED(cached),
    UNSIGNED(swap_cached), UNSIGNED(active_anon), UNSIGNED(inactive_anon), UNSIGNED(active_file),
    UNSIGNED(inactive_file), UNSIGNED(unevictable), UNSIGNED(swap_total), UNSIGNED(swap_free),
    UNSIGNED(dirty), UNSIGNED(writeback), UNSIGNED(anon), UNSIGNED(mapped), UNSIGNED(shmem),
    UNSIGNED(slab_reclaimable), UNSIGNED(slab_unreclaimable), UNSIGNED(kernel_stack), UNSIGNED(page_tables),
    UNSIGNED(cma_free), UNSIGNED(zswap), UNSIGNED(zswapped), UNSIGNED(gpu_reclaimable), { 0 },
};
#undef STRUCT

#define STRUCT VmStat
static const Field vmstat[] = {
    UNSIGNED(refaults), UNSIGNED(refaults_anon), UNSIGNED(scan_direct), UNSIGNED(scan_kswapd),
    UNSIGNED(refill), UNSIGNED(allocation_stalls), UNSIGNED(swapped_out), UNSIGNED(oom_kills), { 0 },
};
#undef STRUCT

#define STRUCT MemorySample
static const Field sample[] = {
    UNSIGNED(time), UNSIGNED(cost), BELOW(source, SOURCE_NONE + 1), FLAG(has_reclaim_event),
    BELOW(event, LEVEL_COUNT), UNSIGNED(page_size), NESTED(memory, meminfo), NESTED(counters, vmstat),
    UNSIGNED(marks.min), UNSIGNED(marks.low), UNSIGNED(marks.high), UNSIGNED(marks.boost),
    UNSIGNED(marks.per_cpu), FLAG(marks.has_user_zones), UNSIGNED(marks.kernel_spare),
    UNSIGNED(marks.kernel_anon), FLAG(marks.scans_include_cgroups), UNSIGNED(stall.some.avg10),
    UNSIGNED(stall.some.total), UNSIGNED(stall.full.avg10), UNSIGNED(stall.full.total),
    UNSIGNED(swap.disk_free), UNSIGNED(swap.zram_free), UNSIGNED(swap.zram.original),
    UNSIGNED(swap.zram.compressed), UNSIGNED(swap.zram.used), UNSIGNED(swap.zram.limit),
    UNSIGNED(swap.zswap_percent), FLAG(panics_on_oom), UNSIGNED(zfs_cache), UNSIGNED(pinned_slab),
    FLAG(trace.available), FLAG(trace.kswapd), UNSIGNED(trace.direct_since), UNSIGNED(dying), { 0 },
};
#undef STRUCT

#define STRUCT Look
const Field layout_look[] = {
    FLAG(fresh), FLAG(mark_is_lost), FLAG(needs_fresh), BELOW(rule, RULE_COUNT), SIGNED(victim),
    NESTED(sample, sample), { 0 },
};
#undef STRUCT

#define STRUCT Note
const Field layout_note[] = {
    UNSIGNED(time), FLAG(refused), SIGNED(victim), SIGNED(reason), UNSIGNED(cgroup), { 0 },
};
#undef STRUCT

#define STRUCT MinfreeLevel
static const Field minfree_level[] = {
    UNSIGNED(bytes), SIGNED(score), { 0 },
};
#undef STRUCT

#define STRUCT MinfreeLevels
const Field layout_minfree[] = {
    BELOW(n, MINFREE_LEVELS_MAX + 1), ARRAY(levels, minfree_level), { 0 },
};
#undef STRUCT

#define STRUCT CgroupRuleState
static const Field cgroup_rule[] = {
    UNSIGNED(id), UNSIGNED(judged_at), UNSIGNED(over_since), UNSIGNED(hurt_since), { 0 },
};
#undef STRUCT

#define STRUCT struct PastKill
static const Field past_kill[] = {
    UNSIGNED(time), UNSIGNED(cgroup), SIGNED(pid), SIGNED(score), FLAG(refused), { 0 },
};
#undef STRUCT

#define STRUCT PsiTable
static const Field psi_table[] = {
    FLAG(started), FLAG(just_killed), FLAG(check_filecache), BELOW(last_event, LEVEL_COUNT),
    NESTED(seen, vmstat), BELOW(reclaim, RECLAIM_DIRECT + 1), UNSIGNED(thrashing.window_start),
    UNSIGNED(thrashing.base_pages), UNSIGNED(thrashing.base_refaults), SIGNED(thrashing.carry),
    SIGNED(thrashing.limit), SIGNED(thrashing.now), SIGNED(thrashing.max), { 0 },
};
#undef STRUCT

#define STRUCT Trend
static const Field trend[] = {
    UNSIGNED(last.time), UNSIGNED(last.room), UNSIGNED(last.scanned), UNSIGNED(last.refaulted),
    UNSIGNED(last.swapped_out), UNSIGNED(last.all_stalled), UNSIGNED(growth), UNSIGNED(scan_rate),
    UNSIGNED(refault_rate), UNSIGNED(all_stalled_rate), UNSIGNED(worked_at), { 0 },
};
#undef STRUCT

#define STRUCT Schedule
static const Field schedule[] = {
    UNSIGNED(moved_at), UNSIGNED(calm_room), UNSIGNED(calm_mapped), FLAG(protecting), UNSIGNED(requested_at),
    UNSIGNED(requested_stall), UNSIGNED(requested_room), UNSIGNED(table_time), UNSIGNED(table_stall),
    UNSIGNED(table_room), UNSIGNED(table_refaults), UNSIGNED(scanned_at), UNSIGNED(rest_until),
    UNSIGNED(scanned_slack), { 0 },
};
#undef STRUCT

#define STRUCT PolicyState
const Field layout_state[] = {
    NESTED(trend, trend), UNSIGNED(rules.need), UNSIGNED(rules.defended), UNSIGNED(rules.hurt_since),
    ARRAY(cgroups, cgroup_rule), NESTED(strategy.table, psi_table), UNSIGNED(strategy.levels.enough_free),
    UNSIGNED(strategy.polling_until), BELOW(strategy.polled_event, LEVEL_COUNT), NESTED(schedule, schedule),
    BELOW(pressure.level, LEVEL_COUNT), UNSIGNED(pressure.held_at), ARRAY(past.kills, past_kill),
    UNSIGNED(past.n), UNSIGNED(past.last_at), UNSIGNED(past.blameless_at), SIGNED(past.runaway),
    UNSIGNED(past.runaway_growth), FLAG(is_short), SIGNED(marked), SIGNED(pending.reason),
    SIGNED(pending.min_score), BELOW(pending.rule, RULE_COUNT), FLAG(pending.urgent),
    UNSIGNED(pending.cgroup), TEXT(pending.text), UNSIGNED(pending_room), { 0 },
};
#undef STRUCT

#define STRUCT ShortCgroup
static const Field short_cgroup[] = {
    UNSIGNED(id), UNSIGNED(pressure), UNSIGNED(pressure_limit), UNSIGNED(duration), UNSIGNED(limit),
    UNSIGNED(limited_at), TEXT(name), { 0 },
};
#undef STRUCT

#define STRUCT UsageTable
const Field layout_table[] = {
    UNSIGNED(time), UNSIGNED(cost), UNSIGNED(stall_budget), UNSIGNED(total), UNSIGNED(swap_total),
    UNSIGNED(mapped), UNSIGNED(page_size), UNSIGNED(used), UNSIGNED(guaranteed), FLAG(unfinished),
    UNSIGNED(margins.one), UNSIGNED(margins.reserve), UNSIGNED(margins.relief), UNSIGNED(margins.shortage),
    UNSIGNED(departed_at), UNSIGNED(totals.file), UNSIGNED(totals.anon), UNSIGNED(totals.fitted_file),
    UNSIGNED(totals.counted_file), UNSIGNED(totals.read), UNSIGNED(totals.unswappable),
    UNSIGNED(totals.exiting), ARRAY(short_cgroups, short_cgroup), { 0 },
};
#undef STRUCT

#define STRUCT Growth
static const Field growth[] = {
    UNSIGNED(size), UNSIGNED(debt), UNSIGNED(from), UNSIGNED(peak), UNSIGNED(dip), UNSIGNED(since),
    UNSIGNED(until), UNSIGNED(gap), UNSIGNED(rate), { 0 },
};
#undef STRUCT

#define STRUCT CgroupUsage
const Field layout_cgroup[] = {
    UNSIGNED(id), TEXT(unit), SIGNED(chosen_score), FLAG(ownable), FLAG(service), FLAG(user_manager),
    FLAG(oom_group), UNSIGNED(within_short), BELOW(preference, PREFERENCE_COUNT), UNSIGNED(user),
    UNSIGNED(shmem), UNSIGNED(kernel), NESTED(growth, growth), { 0 },
};
#undef STRUCT

#define STRUCT ProcessUsage
const Field layout_process[] = {
    SIGNED(pid), SIGNED(ppid), SIGNED(process_group), UNSIGNED(uid), TEXT(name), SIGNED(cgroup),
    SIGNED(score), FLAG(blocked), FLAG(inhibited), FLAG(over_limit), FLAG(frozen), FLAG(exiting),
    BELOW(preference, PREFERENCE_COUNT), BELOW(by_command_line, PREFERENCE_COUNT),
    BELOW(visibility, VISIBILITY_COUNT), UNSIGNED(sequence), UNSIGNED(start_time), UNSIGNED(busy_at),
    UNSIGNED(anon), UNSIGNED(swap), UNSIGNED(page_tables), UNSIGNED(shmem), UNSIGNED(file),
    UNSIGNED(read_set), UNSIGNED(first_seen), UNSIGNED(shareable), UNSIGNED(kernel), UNSIGNED(weight),
    NESTED(growth, growth), UNSIGNED(used_file), UNSIGNED(used_anon), UNSIGNED(fitted), UNSIGNED(fitted_at),
    UNSIGNED(stalled), UNSIGNED(stalled_ever), UNSIGNED(stalled_since_smooth), UNSIGNED(stalled_at),
    UNSIGNED(over_budget_since), { 0 },
};
#undef STRUCT
/* clang-format on */
