#include "api/bus.h"

#include "api/arbitration.h"
#include "base/log.h"
#include "config/load.h"

#define SIMPLE_PROPERTY(name, type, value)                                                                   \
    PROPERTY_GETTER(name) {                                                                                  \
        const Manager *m = userdata;                                                                         \
        return sd_bus_message_append(reply, type, value);                                                    \
    }                                                                                                        \
    struct allow_semicolon_

SIMPLE_PROPERTY(get_pressure, "s", level_name(m->pressure));
SIMPLE_PROPERTY(get_strategy, "s", strategy_name(settings_strategy(&m->settings)));
SIMPLE_PROPERTY(get_event_source, "s", event_source_name(m->source));
SIMPLE_PROPERTY(get_event_source_reason, "s", m->source_why);
SIMPLE_PROPERTY(get_kill_count, "u", m->history.total);
SIMPLE_PROPERTY(get_kernel_kill_count, "u", m->history.by_kernel);
SIMPLE_PROPERTY(get_dry_run_kill_count, "u", m->history.dry_runs);
SIMPLE_PROPERTY(get_dry_run, "b", (int) m->options.dry_run);

/* A killer that only wakes for events has no recent figure, so a reader has it look for the next time. */
PROPERTY_GETTER(get_headroom) {
    Manager *m = userdata;

    manager_request_look(m);
    return sd_bus_message_append(reply, "t", m->shared.headroom_kib * KIB);
}

PROPERTY_GETTER(get_kills_by_reason) {
    const Record *counts = &((const Manager *) userdata)->history.by_reason;

    int r = sd_bus_message_open_container(reply, 'a', "{su}");
    for (size_t i = 0; r >= 0 && i < counts->n; i++)
        r = sd_bus_message_append(reply, "{su}", counts->fields[i].key, (uint32_t) counts->fields[i].number);
    return r < 0 ? r : sd_bus_message_close_container(reply);
}

static int append_setting(const char *key, const char *value, void *reply) {
    return sd_bus_message_append(reply, "{ss}", key, value);
}

PROPERTY_GETTER(get_settings) {
    const Manager *m = userdata;
    char levels[MINFREE_TEXT_MAX];

    minfree_format(&m->minfree, page_size(), levels);
    int r = sd_bus_message_open_container(reply, 'a', "{ss}");
    if (r >= 0)
        r = settings_foreach(&m->settings, append_setting, reply);
    if (r >= 0)
        r = sd_bus_message_append(reply, "{ss}{ss}{ss}", "sys.lmk.minfree_levels", levels,
                                  "sys.lmk.reportkills", "1", "sys.lmk.reclaim_source",
                                  m->tracing ? "bpf" : "vmstat");
    return r < 0 ? r : sd_bus_message_close_container(reply);
}

PROPERTY_GETTER(get_minfree_levels) {
    const Manager *m = userdata;

    int r = sd_bus_message_open_container(reply, 'a', "(ti)");
    for (size_t i = 0; r >= 0 && i < m->minfree.n; i++)
        r = sd_bus_message_append(reply, "(ti)", m->minfree.levels[i].bytes, m->minfree.levels[i].score);
    return r < 0 ? r : sd_bus_message_close_container(reply);
}

#define PROPERTY(name, type, getter)                                                                         \
    SD_BUS_PROPERTY(name, type, getter, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE)

/* clang-format off */
const sd_bus_vtable lmkd_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("Register", SD_BUS_ARGS("u", pid, "i", score), SD_BUS_NO_RESULT,
                            method_register, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("RegisterMany", SD_BUS_ARGS("a(ui)", scores), SD_BUS_NO_RESULT,
                            method_register_many, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("Announce", SD_BUS_ARGS("a(uti)", scores), SD_BUS_NO_RESULT,
                            method_announce, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("AnnounceForDryRun", SD_BUS_ARGS("a(uti)", scores), SD_BUS_NO_RESULT,
                            method_announce, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("Unregister", SD_BUS_ARGS("u", pid), SD_BUS_NO_RESULT,
                            method_unregister, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("SetVisibility", SD_BUS_ARGS("a(us)", apps), SD_BUS_NO_RESULT,
                            method_set_visibility, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("GetKillCount", SD_BUS_ARGS("i", min, "i", max), SD_BUS_RESULT("u", count),
                            method_get_kill_count, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ListCandidates", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", candidates),
                            method_list_candidates, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ListKills", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", kills),
                            method_list_kills, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ListRecords", SD_BUS_ARGS("b", earlier_boots), SD_BUS_RESULT("aa{sv}", kills),
                            method_list_kills, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ReadRecording", SD_BUS_ARGS("t", position), SD_BUS_RESULT("ay", data, "t", next),
                            method_read_recording, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("RequestKill", SD_BUS_ARGS("h", pidfd, "s", reason, "a{sv}", details),
                            SD_BUS_RESULT("s", verdict), method_request_kill, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("SetMinfreeLevels", SD_BUS_ARGS("a(ti)", bytes_and_score), SD_BUS_NO_RESULT,
                            method_set_minfree_levels, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("Inhibit", SD_BUS_ARGS("u", pid, "s", why), SD_BUS_RESULT("h", fd),
                            method_inhibit, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("MakeRoom", SD_BUS_ARGS("t", bytes, "i", min_score), SD_BUS_RESULT("t", available),
                            method_make_room, SD_BUS_VTABLE_UNPRIVILEGED),
    PROPERTY("Pressure", "s", get_pressure),
    PROPERTY("Strategy", "s", get_strategy),
    PROPERTY("EventSource", "s", get_event_source),
    PROPERTY("EventSourceReason", "s", get_event_source_reason),
    PROPERTY("KillCount", "u", get_kill_count),
    PROPERTY("KernelKillCount", "u", get_kernel_kill_count),
    PROPERTY("DryRunKillCount", "u", get_dry_run_kill_count),
    PROPERTY("MinfreeLevels", "a(ti)", get_minfree_levels),
    PROPERTY("Settings", "a{ss}", get_settings),
    SD_BUS_PROPERTY("Headroom", "t", get_headroom, 0, 0),
    SD_BUS_PROPERTY("KillsByReason", "a{su}", get_kills_by_reason, 0, 0),
    SD_BUS_PROPERTY("DryRun", "b", get_dry_run, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_SIGNAL_WITH_ARGS("Killed", SD_BUS_ARGS("u", pid, "s", name, "s", reason, "a{sv}", details), 0),
    SD_BUS_SIGNAL_WITH_ARGS("NextVictim", SD_BUS_ARGS("u", pid, "s", name, "s", why, "a{sv}", details), 0),
    SD_BUS_VTABLE_END,
};
/* clang-format on */
