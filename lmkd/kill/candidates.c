#include "kill/candidates.h"

#include "policy/derive.h"

int candidates_init(CandidateList *c, Scanner *scanner, ScanKind kind) {
    *c = (CandidateList){ .scanner = scanner, .kind = kind };

    int r = usage_table_init(&c->previous);
    if (r >= 0)
        r = usage_table_init(&c->usage);
    return r < 0 ? r : apps_init(&c->apps);
}

void candidates_catch_up(CandidateList *c) {
    unsigned generation = c->scanner->generation;

    if (generation != c->generation)
        scanner_get_usage(c->scanner, &c->usage);
    c->generation = generation;
}

int candidates_scan(CandidateList *c) {
    candidates_catch_up(c);
    c->apps.n_apps = 0;

    int r = scan_usage(&c->scanner->sources, c->kind, &c->usage, &c->previous);
    if (r < 0)
        return r;

    const UsageTable next = c->previous;
    c->previous = c->usage;
    c->usage = next;
    usage_table_derive(&c->usage, &c->previous, &params_default);
    return 0;
}
