#include "history/oom-log.h"

#include <sys/klog.h>

#include "base/parse.h"
#include "base/text.h"
#include "kernel/cgroup.h"

#define SYSLOG_ACTION_READ_ALL 3
/* A report has a line for each process, and comes before its kill. */
#define LOG_READ_SIZE (128 * KIB)
#define LINE_SIZE_MAX 1024

/* Both end at the first character that is no digit. */
static int64_t number_after(const char *text, const char *label) {
    const char *found = strstr(text, label);

    return found ? strtoll(found + strlen(label), NULL, 10) : 0;
}

static uint64_t size_after(const char *text, const char *label) {
    return (uint64_t) number_after(text, label) * KIB;
}

/* Returns what follows the priority and any stamps in brackets. What programs write to /dev/kmsg has another
 * facility, and so a priority of 8 or more. */
static const char *kernel_message(const char *line) {
    if (line[0] != '<' || line[1] < '0' || line[1] > '7' || line[2] != '>')
        return "";
    for (line += 3; *line == '[' && strchr(line, ']');)
        line = strchr(line, ']') + 1;
    return line + (*line == ' ');
}

/* "oom-kill:constraint=C,...,task_memcg=PATH,task=NAME,pid=N,uid=N" comes before a kill, unless the kernel
 * has made too many reports lately. */
static void parse_summary(const char *message, Record *ret) {
    const char *memcg = strstr(message, ",task_memcg="), *task = memcg ? strstr(memcg, ",task=") : NULL;
    char cgroup[CGROUP_PATH_MAX], unit[NAME_MAX + 1];

    record_done(ret);
    if (!task)
        return;
    memcg += strlen(",task_memcg=");
    string_copy(cgroup, MIN(sizeof cgroup, (size_t) (task - memcg) + 1), memcg);
    cgroup_unit_name(cgroup, unit, sizeof unit);
    record_set_u32(ret, "pid", (uint32_t) number_after(task, ",pid="));
    record_set_string(ret, "unit", unit);
}

/* "WHY: Killed process N (NAME) total-vm:NkB, anon-rss:NkB, file-rss:NkB, shmem-rss:NkB, UID:N pgtables:NkB
 * oom_score_adj:N". */
static void parse_kill(const char *line, const char *message, const Record *summary, RecordList *list) {
    const char *killed = strstr(message, ": Killed process "), *name = killed ? strchr(killed, '(') : NULL;
    const char *figures = NULL;
    char text[64];

    for (const char *p = name; p && (p = strstr(p + 1, ") total-vm:"));)
        figures = p;
    if (!figures)
        return;

    Record *r = record_list_add(list);
    uint32_t pid = (uint32_t) number_after(killed, "process ");
    uint64_t anon = size_after(figures, "anon-rss:"), file = size_after(figures, "file-rss:"),
             shmem = size_after(figures, "shmem-rss:");
    /* The rest of a cgroup with memory.oom.group follows without a summary. */
    bool has_unit = record_get_u64(summary, "pid") == pid || record_get_u64(summary, "group");

    record_set_u32(r, "pid", pid);
    string_copy(text, MIN(sizeof text, (size_t) (figures - name)), name + 1);
    record_set_string(r, "name", text);
    record_set_u32(r, "uid", (uint32_t) number_after(figures, "UID:"));
    record_set_i32(r, "score", (int32_t) number_after(figures, "oom_score_adj:"));
    record_set_string(r, "unit", has_unit ? record_get_string(summary, "unit") : "");
    record_set_u64(r, "rss_bytes", anon + file + shmem);
    record_set_u64(r, "anon_bytes", anon);
    record_set_u64(r, "file_bytes", file);
    record_set_u64(r, "shmem_bytes", shmem);
    string_copy(text, MIN(sizeof text, (size_t) (killed - message) + 1), message);
    record_set_string(r, "text", text);
    record_set_u64(r, "log_hash", text_hash(line));
}

void oom_log_parse(const char *text, RecordList *ret) {
    _cleanup_(record_done) Record summary = { 0 };

    for (size_t length; *text; text += length + (text[length] != 0)) {
        char line[LINE_SIZE_MAX];

        length = strcspn(text, "\n");
        *(char *) mempcpy(line, text, MIN(sizeof line - 1, length)) = 0;

        const char *message = kernel_message(line);
        if (startswith(message, "oom-kill:"))
            parse_summary(message, &summary);
        else if (strstr(message, "due to memory.oom.group set"))
            record_set_bool(&summary, "group", true);
        else if (startswith(message, "Out of memory") || startswith(message, "Memory cgroup out of memory"))
            parse_kill(line, message, &summary, ret);
    }
}

int oom_log_read(RecordList *ret) {
    _cleanup_free_ char *text = malloc(LOG_READ_SIZE + 1);
    if (!text)
        return -ENOMEM;

    int n = klogctl(SYSLOG_ACTION_READ_ALL, text, LOG_READ_SIZE);
    if (n < 0)
        return negative_errno();
    text[n] = 0;
    oom_log_parse(text, ret);
    return 0;
}
