#include "registry/process-names.h"

#include "base/quota.h"
#include "base/text.h"

/* Each holds a pidfd. */
static Quota waiting = QUOTA_INIT(512, 256);

typedef struct Lookup {
    ProcessNames *process_names;
    Process process;
    uid_t user;
    char argv0[PROCESS_NAME_MAX];
} Lookup;

static int read_name(void *userdata) {
    Lookup *lookup = userdata;

    int r = proc_read_argv0(lookup->process.pid, lookup->argv0, sizeof lookup->argv0);
    return r < 0 ? r : process_verify(&lookup->process);
}

static void on_name(int result, void *userdata) {
    _cleanup_free_ Lookup *lookup = userdata;
    ProcessNames *process_names = lookup->process_names;
    char clean[PROCESS_NAME_MAX];

    if (result >= 0) {
        *strchrnul(lookup->argv0, ' ') = 0;
        text_sanitize(clean, sizeof clean, lookup->argv0);
        process_names->found(&lookup->process, clean, process_names->userdata);
    }
    process_close(&lookup->process);
    quota_release(&waiting, lookup->user, 1);
}

void process_names_look_up(ProcessNames *process_names, const Process *process) {
    ProcStatus status;

    if (proc_read_status(process->pid, &status) < 0 || quota_take(&waiting, status.uid) < 0)
        return;

    Lookup *lookup = malloc(sizeof(Lookup));
    if (!lookup) {
        quota_release(&waiting, status.uid, 1);
        return;
    }
    *lookup = (Lookup){ .process_names = process_names, .process = PROCESS_NULL, .user = status.uid };

    int r = process_copy(&lookup->process, process);
    if (r >= 0)
        r = worker_submit_for(process_names->worker, lookup->user, read_name, on_name, lookup);
    if (r < 0)
        on_name(r, lookup);
}
