#include "registry/registry.h"

#include "base/log.h"
#include "base/thread.h"

#define COMM_LENGTH_MAX 15

static void registration_free(Registration *r) {
    score_table_remove(r->registry->scores, r->process.pid);
    memory_low_free(r->memory_low);
    sd_event_source_disable_unref(r->exit_source);
    process_close(&r->process);
    free(r->argv0);
    free(r);
}

DEFINE_CLEANUP(Registration *, registration_free);

void registration_remove(Registration *r) {
    ExitedProcess *exited = &r->registry->exited[r->registry->n_exited++ % EXITED_MAX];

    free(exited->argv0);
    *exited = (ExitedProcess){ r->process.pid, now_usec(), r->args.client_uid, TAKE_PTR(r->argv0) };
    store_remove(r->registry->store, DECIMAL(r->process.pid));
    registration_free(r);
}

static int on_exited(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    registration_remove(userdata);
    return 0;
}

static bool wants_soft_limit(const Registration *r) {
    return r->registry->per_app_memcg && !r->args.is_service;
}

/* With soft limits, Android keeps the launcher as if it were perceptible: on a small device it is slow to
 * come back. */
static int ranked_score(const Registration *r) {
    int score = r->args.score;

    return wants_soft_limit(r) && score >= 600 && score < 700 ? 200 : score;
}

static int registration_publish(Registration *r, uint64_t sequence) {
    const ScoreEntry entry = {
        .pid = r->process.pid,
        .score = ranked_score(r),
        .private_score = r->args.private_score,
        .start_time = r->process.start_time,
        .sequence = sequence,
        .userdata = r,
    };

    int result = score_table_put(r->registry->scores, &entry);
    if (result >= 0 && wants_soft_limit(r))
        memory_low_set(r->registry->memory_low_table, &r->process, r->args.score, &r->memory_low);
    else
        r->memory_low = memory_low_free(r->memory_low);
    return result;
}

static int registration_new(Registry *registry, const Process *process, const RegisterArgs *args,
                            Registration **ret) {
    _cleanup_(registration_freep) Registration *r = malloc(sizeof(Registration));
    ProcStatus status;
    int result;

    if (!r)
        return -ENOMEM;
    *r = (Registration){ .registry = registry, .process = PROCESS_NULL, .args = *args };

    /* The priority: a flood of calls must not keep a dead process's pid registered. */
    if ((result = proc_read_status(process->pid, &status)) < 0 ||
        (result = process_copy(&r->process, process)) < 0 ||
        (result = sd_event_add_io(registry->event, &r->exit_source, r->process.fd, EPOLLIN, on_exited, r)) <
            0 ||
        (result = sd_event_source_set_priority(r->exit_source, SD_EVENT_PRIORITY_NORMAL - 1)) < 0 ||
        (result = registration_publish(r, ++registry->sequence)) < 0)
        return result;
    r->uid = status.uid;
    *ret = TAKE_PTR(r);
    return 0;
}

static void registration_save(const Registration *r) {
    _cleanup_(record_done) Record record = { 0 };

    record_set_u64(&record, "start_time", r->process.start_time);
    record_set_i32(&record, "score", r->args.score);
    record_set_bool(&record, "private_score", r->args.private_score);
    if (r->args.owner != OWNER_BUS) {
        record_set_u32(&record, "client_uid", r->args.client_uid);
        record_set_bool(&record, "is_service", r->args.is_service);
    }
    store_put(r->registry->store, DECIMAL(r->process.pid), &record);
}

/* Android's apps take their names after they start, so a socket client's update is a reason to look again. */
static void registration_name(Registration *r) {
    ProcStat stat;

    if (r->args.owner != OWNER_BUS ||
        (!r->argv0 && proc_read_stat(r->process.pid, &stat) >= 0 && strlen(stat.name) == COMM_LENGTH_MAX))
        process_names_look_up(&r->registry->process_names, &r->process);
}

static void on_named(const Process *process, const char *argv0, void *userdata) {
    Registration *r = registry_find(userdata, process->pid);

    if (r && r->process.start_time == process->start_time && argv0[0]) {
        free(r->argv0);
        r->argv0 = strdup(argv0);
    }
}

Registration *registry_find(Registry *registry, pid_t pid) {
    ScoreEntry entry;

    assert_thread(THREAD_MAIN);

    if (!score_table_get(registry->scores, pid, &entry))
        return NULL;

    Registration *r = entry.userdata;
    if (!process_has_exited(&r->process))
        return r;
    registration_remove(r);
    return NULL;
}

int registry_put(Registry *registry, const Process *process, const RegisterArgs *args) {
    Registration *r = registry_find(registry, process->pid);

    if (r && args->owner == OWNER_BUS) { /* a socket client's claim on it stands */
        r->args.score = args->score;
        r->args.private_score = args->private_score;
    } else if (r)
        r->args = *args;

    int result =
        r ? registration_publish(r, ++registry->sequence) : registration_new(registry, process, args, &r);
    if (result < 0)
        return result;
    registration_save(r);
    registration_name(r);
    return 0;
}

static void describe_victim(Record *kill, uid_t client_uid, const char *argv0) {
    const char *comm = record_get_string(kill, "name");

    if (client_uid != UID_NONE)
        record_set_u32(kill, "registered_uid", client_uid);
    if (!argv0)
        return;
    if (strlen(comm) == COMM_LENGTH_MAX && strstr(path_name(argv0), comm))
        record_set_string(kill, "name", path_name(argv0));
    record_set_string(kill, "argv0", argv0);
}

void registry_describe_victim(Registry *registry, Record *kill) {
    pid_t pid = record_get_i32(kill, "pid");
    const Registration *r = registry_find(registry, pid);

    if (r) {
        describe_victim(kill, r->args.client_uid, r->argv0);
        return;
    }
    /* One that left long before the kill only shares the victim's pid. */
    FOREACH_ARRAY(d, registry->exited, EXITED_MAX)
        if (d->pid == pid && d->time + USEC_PER_SEC > record_get_u64(kill, "time_usec"))
            describe_victim(kill, d->client_uid, d->argv0);
}

void registry_set_per_app_memcg(Registry *registry, bool enabled) {
    if (registry->per_app_memcg == enabled)
        return;
    registry->per_app_memcg = enabled;
    FOREACH_ARRAY(e, registry->scores->entries, registry->scores->n)
        (void) registration_publish(e->userdata, e->sequence);
}

/* Records come in the order of their last update, which restores that too. */
static void restore(const char *key, const Record *record, void *userdata) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    bool from_socket = record_find(record, "client_uid");
    Registry *registry = userdata;
    Registration *registration;
    const RegisterArgs args = {
        .score = record_get_i32(record, "score"),
        .private_score = record_get_u64(record, "private_score"),
        .is_service = record_get_u64(record, "is_service"),
        .owner = from_socket ? OWNER_NONE : OWNER_BUS,
        .client_uid = from_socket ? (uid_t) record_get_u64(record, "client_uid") : UID_NONE,
    };

    int r = process_reopen(&process, (pid_t) strtol(key, NULL, 10), record_get_u64(record, "start_time"));
    if (r >= 0)
        r = registration_new(registry, &process, &args, &registration);
    if (r >= 0)
        registration_name(registration);
    else if (r == -ESRCH)
        store_remove(registry->store, key);
    else
        log_warning_errno(r, "Cannot take up the registration of process %s: %m", key);
}

int registry_init(Registry *registry, Daemon *daemon, ScoreTable *scores) {
    int r;

    *registry = (Registry){ .event = daemon->event,
                            .scores = scores,
                            .process_names = { .found = on_named, .userdata = registry } };
    if ((r = store_open("lmkd-registry", &registry->store)) < 0 ||
        (r = worker_new(daemon->event, 2, &registry->process_names.worker)) < 0 ||
        (r = memory_low_table_new(daemon, &registry->memory_low_table)) < 0)
        return r;

    r = store_foreach(registry->store, restore, registry);
    if (r < 0)
        log_warning_errno(r, "Cannot read the stored registrations: %m");
    return 0;
}

void registry_done(Registry *registry) {
    registry->process_names.worker = worker_free(registry->process_names.worker);
    REGISTRY_FOREACH(r, registry)
        registration_free(r);
    for (size_t i = 0; i < EXITED_MAX; i++)
        free(TAKE_PTR(registry->exited[i].argv0));
    registry->memory_low_table = memory_low_table_free(registry->memory_low_table);
    registry->store = store_free(registry->store);
}
