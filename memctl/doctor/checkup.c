#include "doctor/checkup.h"

#include <stdarg.h>
#include <stdio.h>

static const char *const severities[] = {
    [SEVERITY_OK] = "ok",
    [SEVERITY_ADVICE] = "advice",
    [SEVERITY_PROBLEM] = "problem",
};

void checkup_add(Checkup *checkup, const char *check, Severity severity, const char *remedy,
                 const char *format, ...) {
    Record *finding = record_list_add(&checkup->findings);
    va_list arguments;
    char text[1024];

    checkup->problems += severity == SEVERITY_PROBLEM;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    record_set_string(finding, "check", check);
    record_set_string(finding, "severity", severities[severity]);
    record_set_string(finding, "text", text);
    record_set_string(finding, "remedy", remedy ?: "");
    checkup->incomplete |= finding->failed;
}

void checkup_run(Checkup *checkup) {
    checkup_kernel(checkup);
    checkup_services(checkup);
    checkup_rules(checkup);
}
