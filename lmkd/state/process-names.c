#include "state/process-names.h"

#include "base/text.h"

#define WAITING_MAX 256

typedef struct Lookup {
    ProcessNames *process_names;
    Process process;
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
    process_names->n_waiting--;
}

void process_names_look_up(ProcessNames *process_names, const Process *process) {
    Lookup *lookup = process_names->n_waiting < WAITING_MAX ? malloc(sizeof(Lookup)) : NULL;

    if (!lookup)
        return;
    *lookup = (Lookup){ .process_names = process_names, .process = PROCESS_NULL };
    process_names->n_waiting++;

    int r = process_copy(&lookup->process, process);
    if (r >= 0)
        r = worker_submit(process_names->worker, read_name, on_name, lookup);
    if (r < 0)
        on_name(r, lookup);
}
