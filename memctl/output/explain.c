#include "output/explain.h"

#include <stdio.h>

#include "base/kill-reason.h"
#include "formats/format.h"

#define LABEL "%-13s"

/* Prints those of the figures that the record has, three to a line. */
static void print_figures(const Record *kill) {
    static const struct {
        const char *key, *words;
        bool is_size;
    } figures[] = {
        { "available_bytes", "available", true },
        { "free_bytes", "free", true },
        { "file_cache_bytes", "file cache", true },
        { "working_set_bytes", "of it in use", true },
        { "free_swap_bytes", "swap free", true },
        { "growth_bytes_per_sec", "growth a second", true },
        { "thrashing", "% thrashing", false },
        { "stall_some_percent", "% stalled", false },
        { "anon_limit_bytes", "anonymous limit", true },
        { "high_bytes", "memory.high", true },
        { "limit_bytes", "limit", true },
        { "current_bytes", "in its cgroup", true },
    };
    unsigned n = 0;

    for (size_t i = 0; i < ELEMENTSOF(figures); i++) {
        const RecordField *field = record_find(kill, figures[i].key);
        if (!field || field->number == UINT64_MAX)
            continue;

        if (n % 3 == 0)
            printf("%s" LABEL, n > 0 ? ",\n" : "", n > 0 ? "" : "At the time");
        else
            fputs(", ", stdout);
        if (figures[i].is_size)
            printf("%s %s", SIZE(field->number), figures[i].words);
        else
            printf("%" PRIu64 "%s", field->number, figures[i].words);
        n++;
    }
    if (n > 0)
        putchar('\n');
}

static bool is_by_kernel(const Record *kill) {
    return streq(record_get_string(kill, "requester"), "kernel");
}

static void print_runners_up(const Record *kill) {
    int min_score = record_get_i32(kill, "min_score");
    unsigned n = 0;

    if (is_by_kernel(kill)) {
        printf(LABEL "%s\n", "Chosen by",
               record_get_u64(kill, "marked") ? "lmkd, which had marked it as the next victim."
                                              : "The kernel.");
        return;
    }
    if (!streq(record_get_string(kill, "requester"), "lmkd")) {
        printf(LABEL "Nobody: the request named this process.\n", "Next in line");
        return;
    }
    for (;; n++) {
        const char *const names[] = { "pid", "name", "score", "weight_bytes", "spared" };
        char keys[ELEMENTSOF(names)][40];

        for (size_t i = 0; i < ELEMENTSOF(names); i++)
            snprintf(keys[i], sizeof keys[i], "runner_up_%u_%s", n + 1, names[i]);
        if (!record_find(kill, keys[0]))
            break;
        printf(LABEL "%s (%d), score %d, %s: spared since %s\n", n == 0 ? "Next in line" : "",
               record_get_string(kill, keys[1]), record_get_i32(kill, keys[0]), record_get_i32(kill, keys[2]),
               SIZE(record_get_u64(kill, keys[3])), record_get_string(kill, keys[4]));
    }
    printf(LABEL "%sScores under %d were out of this rule's reach.\n", n == 0 ? "Next in line" : "",
           n == 0 ? "Nobody. " : "", min_score);
}

static void print_result(const Record *kill) {
    uint64_t processes = record_get_u64(kill, "processes");

    printf(LABEL "%s resident (%s anonymous, %s shared), %s of swap\n", "It held",
           SIZE(record_get_u64(kill, "rss_bytes")), SIZE(record_get_u64(kill, "anon_bytes")),
           SIZE(record_get_u64(kill, "shmem_bytes")), SIZE(record_get_u64(kill, "swap_bytes")));
    if (record_get_u64(kill, "dmabuf_bytes") > 0)
        printf(LABEL "and %s of graphics buffers\n", "", SIZE(record_get_u64(kill, "dmabuf_bytes")));
    if (processes > 1)
        printf(LABEL "and %" PRIu64 " more process%s went with it\n", "", processes - 1,
               processes == 2 ? "" : "es");

    if (is_by_kernel(kill) || record_get_u64(kill, "dry_run") || record_find(kill, "earlier_boot"))
        return;
    if (!record_find(kill, "exit_usec")) {
        printf(LABEL "Its end was not seen: it was quicker than the record, or is stuck.\n", "Afterwards");
        return;
    }
    printf(LABEL "It was gone after %s", "Afterwards", SPAN(record_get_u64(kill, "exit_usec")));
    if (record_find(kill, "available_after_bytes"))
        printf(", and %s was available then", SIZE(record_get_u64(kill, "available_after_bytes")));
    puts(".");
}

bool explain_holder(const Record *kill, char ret[static EXPLAIN_HOLDER_MAX]) {
    const char *holder = record_get_string(kill, "holder"), *path = record_get_string(kill, "holder_path");
    const char *size = SIZE(record_get_u64(kill, "holder_bytes"));

    if (path[0])
        snprintf(ret, EXPLAIN_HOLDER_MAX,
                 "Shared memory held %s, most of it files in the tmpfs on %.300s, which no kill frees.", size,
                 path);
    else if (streq(holder, "shmem"))
        snprintf(ret, EXPLAIN_HOLDER_MAX,
                 "Shared memory held %s: files in a tmpfs, memfds or graphics buffers.", size);
    else
        snprintf(ret, EXPLAIN_HOLDER_MAX, "The kernel held %s in slab, stacks and page tables.", size);
    return holder[0];
}

void explain_kill(const Cli *cli, const Record *kill) {
    const char *unit = record_get_string(kill, "unit"), *reason = record_get_string(kill, "reason");
    char holder[EXPLAIN_HOLDER_MAX];

    printf("%s%s%s (%d)%s%s, score %d, %s killed at %s.\n\n",
           PAINT(cli->color, ANSI_BOLD, record_get_string(kill, "name")), record_get_i32(kill, "pid"),
           unit[0] ? " of " : "", unit, record_get_i32(kill, "score"),
           record_get_u64(kill, "dry_run") ? "would have been" : "was",
           TIME(record_get_u64(kill, "realtime_usec")));
    printf(LABEL "%s\n", "Why", kill_reason_meaning(reason));
    if (record_find(kill, "why"))
        printf(LABEL "It %s. Its score was %s.\n", "Why this app", record_get_string(kill, "why"),
               record_get_string(kill, "score_origin"));
    if (record_find(kill, "rule"))
        printf(LABEL "%s (%s): %s\n", "Rule", record_get_string(kill, "rule"), reason,
               record_get_string(kill, "text"));
    else
        printf(LABEL "%s: %s\n", "Rule", reason, record_get_string(kill, "text"));
    printf(LABEL "%s\n", "Asked by", record_get_string(kill, "requester"));
    print_figures(kill);
    if (explain_holder(kill, holder))
        printf(LABEL "%s\n", "Held by", holder);
    print_runners_up(kill);
    print_result(kill);
    if (record_get_string(kill, "recording")[0])
        printf(LABEL "%s\n", "Recording", record_get_string(kill, "recording"));
}
