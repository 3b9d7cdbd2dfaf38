#include "registry.h"

#include <stdio.h>

#include "log.h"

#define KEY_MAX 16

static const char *store_key(char buffer[static KEY_MAX], pid_t pid) {
    snprintf(buffer, KEY_MAX, "%d", pid);
    return buffer;
}

static void registration_free(Registration *r) {
    roster_remove(r->registry->roster, r->process.pid);
    sd_event_source_disable_unref(r->exit_source);
    process_close(&r->process);
    free(r);
}

DEFINE_CLEANUP(Registration *, registration_free);

void registration_remove(Registration *r) {
    char key[KEY_MAX];

    store_remove(r->registry->store, store_key(key, r->process.pid));
    registration_free(r);
}

static int on_exited(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    registration_remove(userdata);
    return 0;
}

static int registration_publish(Registration *r) {
    return roster_put(r->registry->roster, &(RosterEntry){
                                               .pid = r->process.pid,
                                               .score = r->enrolment.score,
                                               .private_score = r->enrolment.private_score,
                                               .start_time = r->process.start_time,
                                               .sequence = ++r->registry->sequence,
                                               .userdata = r,
                                           });
}

static int registration_new(Registry *registry, const Process *process, const Enrolment *enrolment,
                            Registration **ret) {
    _cleanup_(registration_freep) Registration *r = malloc(sizeof(Registration));

    if (!r)
        return -ENOMEM;
    *r = (Registration){ .registry = registry, .process = PROCESS_NULL, .enrolment = *enrolment };

    int result = process_copy(&r->process, process);
    if (result >= 0)
        result = sd_event_add_io(registry->event, &r->exit_source, r->process.fd, EPOLLIN, on_exited, r);
    if (result >= 0) /* a flood of calls must not keep a dead process's pid registered */
        result = sd_event_source_set_priority(r->exit_source, SD_EVENT_PRIORITY_NORMAL - 1);
    if (result >= 0)
        result = registration_publish(r);
    if (result < 0)
        return result;
    *ret = TAKE_PTR(r);
    return 0;
}

static void registration_save(const Registration *r) {
    _cleanup_(record_done) Record record = { 0 };
    char key[KEY_MAX];

    record_set_u64(&record, "start_time", r->process.start_time);
    record_set_i32(&record, "score", r->enrolment.score);
    record_set_bool(&record, "private_score", r->enrolment.private_score);
    store_put(r->registry->store, store_key(key, r->process.pid), &record);
}

Registration *registry_find(Registry *registry, pid_t pid) {
    RosterEntry entry;

    if (!roster_get(registry->roster, pid, &entry))
        return NULL;

    Registration *r = entry.userdata;
    if (!process_has_exited(&r->process))
        return r;
    registration_remove(r);
    return NULL;
}

int registry_put(Registry *registry, const Process *process, const Enrolment *enrolment) {
    Registration *r = registry_find(registry, process->pid);

    if (r)
        r->enrolment = *enrolment;
    int result = r ? registration_publish(r) : registration_new(registry, process, enrolment, &r);
    if (result < 0)
        return result;
    registration_save(r);
    return 0;
}

/* Records come in the order of their last update, which restores that too. */
static void restore(const char *key, const Record *record, void *userdata) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    Registry *registry = userdata;
    Registration *registration;
    const Enrolment enrolment = {
        .score = record_get_i32(record, "score"),
        .private_score = record_get_u64(record, "private_score"),
    };

    int r = process_reopen(&process, (pid_t) strtol(key, NULL, 10), record_get_u64(record, "start_time"));
    if (r >= 0)
        r = registration_new(registry, &process, &enrolment, &registration);
    if (r == -ESRCH)
        store_remove(registry->store, key);
    else if (r < 0)
        log_warning_errno(r, "Cannot take up the registration of process %s: %m", key);
}

int registry_init(Registry *registry, sd_event *event, Roster *roster) {
    *registry = (Registry){ .event = event, .roster = roster };

    int r = store_open("lmkd-registry", &registry->store);
    if (r < 0)
        return r;
    r = store_foreach(registry->store, restore, registry);
    if (r < 0)
        log_warning_errno(r, "Cannot read the stored registrations: %m");
    return 0;
}

void registry_done(Registry *registry) {
    while (registry->roster && registry->roster->n > 0)
        registration_free(registry->roster->entries[registry->roster->n - 1].userdata);
    registry->store = store_free(registry->store);
}
