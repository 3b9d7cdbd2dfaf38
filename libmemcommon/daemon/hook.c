#include "daemon/hook.h"

#include <ctype.h>
#include <signal.h>
#include <stdio.h>

#include "base/array.h"
#include "base/capacity.h"
#include "base/log.h"
#include "daemon/service-manager.h"

/* That of a background service: a dump must not cost the user the app that is on the screen. */
#define HOOK_SCORE 500
/* Many breaches at once mean that memory is short, which is no time for as many dumps. */
#define HOOKS_MAX 8
/* Those for which nobody waits are notices, and take their turn. */
#define NOTICES_RUNNING_MAX 16
#define NOTICES_WAITING_MAX 256
/* systemd enforces the deadline this much later, should the daemon be gone. */
#define BACKSTOP (5 * USEC_PER_SEC)
#define UNIT_SIZE 96

struct Hook {
    const char *setting;
    char *program;
    char unit[UNIT_SIZE];
    ServiceManager manager;
    sd_event_source *timer;
    HookHandler handler;
    void *userdata;
    Hook **slot;
};

typedef struct WaitingHook {
    Daemon *daemon;
    HookCommand command;
    char *program;
    Record record, variables;
} WaitingHook;

static unsigned n_running;
static WaitingHook *waiting; /* oldest first */
static size_t n_waiting;

Hook *hook_free(Hook *hook) {
    if (hook && hook->slot)
        *TAKE_PTR(hook->slot) = NULL;
    return NULL;
}

static Hook *hook_destroy(Hook *hook) {
    service_manager_close(&hook->manager);
    sd_event_source_disable_unref(hook->timer);
    free(hook->program);
    free(hook);
    return NULL;
}

DEFINE_CLEANUP(Hook *, hook_destroy);

static void tell_owner(Hook *hook) {
    if (hook->slot) {
        hook_free(hook);
        hook->handler(hook->userdata);
    }
}

static int wait_for_turn(Daemon *daemon, const HookCommand *command) {
    if (n_waiting == NOTICES_WAITING_MAX) {
        CAPACITY_EXCEEDED(NOTICES_WAITING_MAX,
                          "More than %u runs of a hook were waiting, so later ones were left out.");
        return -EBUSY;
    }

    _cleanup_free_ char *program = strdup(command->program);
    WaitingHook *w = program ? ARRAY_APPEND(waiting, n_waiting) : NULL;
    if (!w)
        return log_warning_errno(-ENOMEM, "%s: cannot run %s: %m", command->setting, command->program);
    *w = (WaitingHook){ daemon, *command, TAKE_PTR(program) };
    record_merge(&w->record, command->record);
    if (command->variables)
        record_merge(&w->variables, command->variables);
    return 0;
}

static void start_waiting(void) {
    while (n_waiting > 0 && n_running < NOTICES_RUNNING_MAX) {
        WaitingHook w = waiting[0];

        memmove(waiting, waiting + 1, --n_waiting * sizeof(WaitingHook));
        w.command.program = w.program;
        w.command.record = &w.record;
        w.command.variables = &w.variables;
        (void) hook_start(w.daemon, &w.command, NULL, NULL, NULL);
        record_done(&w.record);
        record_done(&w.variables);
        free(w.program);
    }
}

static int finish(Hook *hook) {
    n_running--;
    tell_owner(hook);
    hook_destroy(hook);
    start_waiting();
    return 0;
}

static int on_job_removed(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    const char *unit, *result;
    Hook *hook = userdata;

    if (sd_bus_message_read(message, "uoss", NULL, NULL, &unit, &result) <= 0 || !streq(unit, hook->unit))
        return 0;
    if (!streq(result, "done"))
        log_warning("%s: %s failed; see 'journalctl -u %s'", hook->setting, hook->program, hook->unit);
    return finish(hook);
}

static int on_started(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    Hook *hook = userdata;

    if (!sd_bus_message_is_method_error(reply, NULL))
        return 0;
    log_warning("%s: cannot run %s: %s", hook->setting, hook->program,
                sd_bus_message_get_error(reply)->message);
    return finish(hook);
}

static int on_killed(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    return finish(userdata);
}

static int on_deadline(sd_event_source *source, usec_t now, void *userdata) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    Hook *hook = userdata;

    log_warning("%s: %s is out of time; killing it", hook->setting, hook->program);
    int r = service_manager_new_call(&hook->manager, "KillUnit", &call);
    if (r >= 0)
        r = sd_bus_message_append(call, "ssi", hook->unit, "all", SIGKILL);
    if (r >= 0)
        r = service_manager_send(&hook->manager, call, on_killed, hook);
    if (r < 0)
        return finish(hook);

    tell_owner(hook); /* without waiting for its death: it may be stuck */
    return 0;
}

static int append_variables(const char *prefix, const Record *record, sd_bus_message *call) {
    int r = 0;

    for (size_t i = 0; r >= 0 && record && i < record->n; i++) {
        const RecordField *field = &record->fields[i];
        char number[RECORD_NUMBER_MAX], *assignment;

        if (asprintf(&assignment, "%s%s=%s", prefix, field->key, record_field_text(field, number)) < 0)
            return -ENOMEM;
        for (char *p = assignment; *p != '='; p++)
            *p = (char) toupper((unsigned char) *p);
        r = sd_bus_message_append(call, "s", assignment);
        free(assignment);
    }
    return r;
}

static int append_environment(const HookCommand *command, sd_bus_message *call) {
    int r;

    if ((r = unit_property_open_array(call, "Environment", "as")) < 0 ||
        (r = append_variables("MEMWARDEN_", command->record, call)) < 0 ||
        (r = append_variables("", command->variables, call)) < 0)
        return r;
    return unit_property_close_array(call);
}

/* The field makes 'journalctl -u DAEMON' show the program's output. */
static int append_log_field(const char *daemon, sd_bus_message *call) {
    char field[64];

    snprintf(field, sizeof field, "OBJECT_SYSTEMD_UNIT=%s.service", daemon);
    int r = unit_property_open_array(call, "LogExtraFields", "aay");
    if (r >= 0)
        r = sd_bus_message_append_array(call, 'y', field, strlen(field));
    return r < 0 ? r : unit_property_close_array(call);
}

/* The start job of a oneshot service lasts as long as its program. With KillMode=process, what that leaves
 * running in the background, such as an upload of the dump, goes on. */
static int append_unit(const Hook *hook, const char *daemon, const HookCommand *command,
                       sd_bus_message *call) {
    const char *pid = DECIMAL(record_get_u64(command->record, "pid"));
    char description[64];
    int r;

    snprintf(description, sizeof description, "Memwarden's %s program", command->setting);

    /* clang-format off */
    if ((r = sd_bus_message_append(call, "ss", hook->unit, "fail")) < 0 ||
        (r = sd_bus_message_open_container(call, 'a', "(sv)")) < 0 ||
        (r = sd_bus_message_append(call, "(sv)(sv)(sv)(sv)(sv)(sv)(sv)(sv)(sv)(sv)",
            "Description", "s", description,
            "Type", "s", "oneshot",
            "ExecStart", "a(sasb)", 1, hook->program, 2, hook->program, pid, false,
            "DefaultDependencies", "b", false,
            "CollectMode", "s", "inactive-or-failed",
            "OOMScoreAdjust", "i", command->vital ? 0 : HOOK_SCORE,
            "UMask", "u", 0077,
            "TimeoutStartUSec", "t", command->timeout + BACKSTOP,
            "KillMode", "s", "process",
            "KillSignal", "i", SIGKILL)) < 0 ||
        (r = append_environment(command, call)) < 0 ||
        (r = append_log_field(daemon, call)) < 0 ||
        (r = sd_bus_message_close_container(call)) < 0)
        return r;
    /* clang-format on */
    return sd_bus_message_append(call, "a(sa(sv))", 0);
}

/* How the names of the units for one setting's program begin. Returns the length. */
static size_t format_unit_prefix(const Daemon *daemon, const char *setting, char ret[static UNIT_SIZE]) {
    snprintf(ret, UNIT_SIZE, "%s-%s-", daemon->info->name, setting);
    for (char *p = ret; (p = strchr(p, '_'));)
        *p = '-';
    return strlen(ret);
}

bool hook_is_unit(const Daemon *daemon, const char *setting, const char *unit) {
    char prefix[UNIT_SIZE];

    format_unit_prefix(daemon, setting, prefix);
    return startswith(unit, prefix);
}

static int start_unit(Hook *hook, Daemon *daemon, const HookCommand *command) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    const char *name = daemon->info->name;
    int r;

    size_t n = format_unit_prefix(daemon, command->setting, hook->unit);
    snprintf(hook->unit + n, sizeof hook->unit - n, "%" PRIu64 "-%" PRIu64 ".service",
             record_get_u64(command->record, "pid"), now_usec());
    if ((r = timer_set(daemon->event, &hook->timer, now_usec() + command->timeout, on_deadline, hook)) < 0 ||
        (r = service_manager_open_private(&hook->manager, daemon->event)) < 0 ||
        (r = sd_bus_match_signal_async(hook->manager.bus, &hook->manager.match, NULL, NULL,
                                       SYSTEMD_BUS_NAME ".Manager", "JobRemoved", on_job_removed, NULL,
                                       hook)) < 0 ||
        (r = service_manager_new_call(&hook->manager, "StartTransientUnit", &call)) < 0 ||
        (r = append_unit(hook, name, command, call)) < 0)
        return r;
    return service_manager_send(&hook->manager, call, on_started, hook);
}

int hook_start(Daemon *daemon, const HookCommand *command, HookHandler handler, void *userdata, Hook **slot) {
    if (!slot && n_running >= NOTICES_RUNNING_MAX)
        return wait_for_turn(daemon, command);
    if (slot && n_running >= HOOKS_MAX)
        return log_warning_errno(-EBUSY, "%s: not running %s, since %d are running", command->setting,
                                 command->program, HOOKS_MAX);

    _cleanup_(hook_destroyp) Hook *hook = malloc(sizeof(Hook));
    if (hook)
        *hook = (Hook){ .setting = command->setting,
                        .program = strdup(command->program),
                        .handler = handler,
                        .userdata = userdata,
                        .slot = slot };

    int r = hook && hook->program ? start_unit(hook, daemon, command) : -ENOMEM;
    if (r < 0)
        return log_warning_errno(r, "%s: cannot run %s: %m", command->setting, command->program);

    n_running++;
    if (slot)
        *slot = hook;
    (void) TAKE_PTR(hook);
    return 0;
}
