#include "state/process-names.h"

#include "base/text.h"

#define WAITING_MAX 256

typedef struct Lookup {
    Namer *namer;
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
    Namer *namer = lookup->namer;
    char clean[PROCESS_NAME_MAX];

    if (result >= 0) {
        *strchrnul(lookup->argv0, ' ') = 0;
        text_sanitize(clean, sizeof clean, lookup->argv0);
        namer->found(&lookup->process, clean, namer->userdata);
    }
    process_close(&lookup->process);
    namer->n_waiting--;
}

void namer_look_up(Namer *namer, const Process *process) {
    Lookup *lookup = namer->n_waiting < WAITING_MAX ? malloc(sizeof(Lookup)) : NULL;

    if (!lookup)
        return;
    *lookup = (Lookup){ .namer = namer, .process = PROCESS_NULL };
    namer->n_waiting++;

    int r = process_copy(&lookup->process, process);
    if (r >= 0)
        r = worker_submit(namer->worker, read_name, on_name, lookup);
    if (r < 0)
        on_name(r, lookup);
}
