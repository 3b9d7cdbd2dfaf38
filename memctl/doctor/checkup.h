/* The checks of `memctl doctor`. Each adds findings, and none changes anything. */
#pragma once

#include "base/record-list.h"
#include "cli/cli.h"

typedef enum Severity {
    SEVERITY_OK,
    SEVERITY_ADVICE,  /* Memwarden does its job, but could do it better */
    SEVERITY_PROBLEM, /* a part of it cannot do its job */
} Severity;

typedef struct Checkup {
    Cli *cli;
    RecordList findings;
    unsigned problems;
    bool incomplete;
} Checkup;

/* The remedy says what to do, and is NULL only with SEVERITY_OK. */
void checkup_add(Checkup *checkup, const char *check, Severity severity, const char *remedy,
                 const char *format, ...) _printf_(5, 6);

/* Runs the three that follow. */
void checkup_run(Checkup *checkup);
void checkup_kernel(Checkup *checkup);
void checkup_services(Checkup *checkup);
void checkup_rules(Checkup *checkup);
