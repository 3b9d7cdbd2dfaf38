/* Calls to the daemons. Looking never starts one. Functions that take no sd_bus_error log their failure. */
#pragma once

#include "base/record-list.h"
#include "cli/cli.h"

#define INTERFACE_PROPERTIES "org.freedesktop.DBus.Properties"

typedef struct Service {
    const char *daemon, *name, *path;
} Service;

extern const Service service_lmkd, service_pmgd, service_limiter;

int client_connect(Cli *cli);
/* The line that says what a failed call means for the user. Returns a negative errno. */
int client_explain(const Service *service, const sd_bus_error *error);
/* The same line, for a caller that shows it in its own way. */
#define CLIENT_EXPLANATION_MAX 512
void client_format_error(const Service *service, const sd_bus_error *error,
                         char ret[static CLIENT_EXPLANATION_MAX]);
bool error_means_absent(const sd_bus_error *error);
/* Whether the device does without this daemon: its program is not installed. Never true of lmkd. */
bool service_is_left_out(const Service *service);

/* A call for the caller to fill and send. interface is NULL for the daemon's own. Does not log. */
int client_new_call(sd_bus *bus, const Service *service, const char *interface, const char *member,
                    sd_bus_message **ret);

/* ret_reply may be NULL. */
int client_call(Cli *cli, const Service *service, const char *member, sd_bus_message **ret_reply,
                const char *types, ...);
/* From a method that returns aa{sv}. */
int client_list(Cli *cli, const Service *service, const char *member, RecordList *ret, const char *types,
                ...);

/* After a state was declared: warns if memlimiterd only sets the score. */
void client_warn_if_score_only(Cli *cli, pid_t pid);

/* For commands that go on without a daemon. */
int client_try_call(Cli *cli, const Service *service, const char *member, sd_bus_message **ret_reply,
                    sd_bus_error *error, const char *types, ...);
int client_try_list(Cli *cli, const Service *service, const char *member, RecordList *ret,
                    sd_bus_error *error);
/* From a method that returns one a{sv}. */
int client_try_record(Cli *cli, const Service *service, const char *member, Record *ret, sd_bus_error *error);
/* Those of plain types, under their D-Bus names. */
int client_try_properties(Cli *cli, const Service *service, Record *ret, sd_bus_error *error);
/* One of any type. The reply is open at its value, or at the first item if that is an array. */
int client_try_property(Cli *cli, const Service *service, const char *name, sd_bus_message **ret_reply,
                        sd_bus_error *error);
