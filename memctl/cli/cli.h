/* A command is a file cmd-NAME.c in the folder of its job. It defines a Command, which main.c lists. */
#pragma once

#include <systemd/sd-bus.h>

#include "base/log.h"
#include "base/macro.h"

/* Returned after a usage error has been logged: exit status 2, where other errors give 1. */
#define ERROR_USAGE (-EDOM)

typedef struct Cli {
    bool json;
    bool color;
    sd_bus *bus;         /* opened on first use */
    usec_t call_timeout; /* 0 is sd-bus's 25 s */
} Cli;

typedef struct Command {
    const char *name;
    const char *arguments;
    const char *summary;
    const char *details; /* options and examples, for its --help */
    bool reads;          /* takes --json */
    int min_arguments, max_arguments;
    /* The arguments start at argv[1]. Logs its own errors, and returns a negative errno after one. */
    int (*run)(Cli *cli, int argc, char *argv[]);
} Command;

#define ANY_ARGUMENTS INT_MAX

extern const Command command_candidates, command_dmabuf, command_doctor, command_follow, command_import,
    command_inhibit, command_kills, command_librank, command_meminfo, command_memory_limiter, command_metrics,
    command_monitor, command_procrank, command_procstats, command_record, command_report, command_run,
    command_showmap, command_state, command_status, command_targets, command_top, command_trace, command_trim,
    command_wss, command_zram;
