#include "victim/candidates.h"

#include "policy/usage/derive.h"

/* The scanner has ordinary priority, and reads files that wait for an app's mmap lock or for a driver. */
#define SCANNER_PATIENCE (2 * USEC_PER_SEC)
/* With many processes it rests for longer than that. This is somewhat over its rest, in scans. */
#define SCANNER_PATIENCE_SCANS 40

int candidates_init(CandidateList *c, Scanner *scanner, ScanKind kind) {
    *c = (CandidateList){ .scanner = scanner, .kind = kind };

    int r = usage_table_init(&c->previous);
    if (r >= 0)
        r = usage_table_init(&c->usage);
    return r < 0 ? r : apps_init(&c->apps);
}

void candidates_request(CandidateList *c, bool protecting) {
    if (c->requested_at == 0)
        c->requested_at = now_usec();
    scanner_request(c->scanner, protecting);
}

bool candidates_are_overdue(const CandidateList *c, usec_t now) {
    return c->requested_at != 0 && saturating_sub(now, c->requested_at) >
                                       MAX(SCANNER_PATIENCE, SCANNER_PATIENCE_SCANS * c->usage.cost);
}

void candidates_catch_up(CandidateList *c) {
    unsigned generation = c->scanner->generation;

    if (generation == c->generation)
        return;
    scanner_get_usage(c->scanner, &c->usage);
    usage_table_touch(&c->previous, c->usage.n_processes, c->usage.n_cgroups);
    c->generation = generation;
    c->requested_at = 0;
}

int candidates_scan(CandidateList *c) {
    candidates_catch_up(c);
    c->apps.n_apps = 0;
    c->requested_at = 0;

    int r = scan_usage(&c->scanner->sources, c->kind, &c->usage, &c->previous);
    if (r < 0)
        return r;

    const UsageTable next = c->previous;
    c->previous = c->usage;
    c->usage = next;
    usage_table_derive(&c->usage, &c->previous, &params_default);
    return 0;
}
