/* Logging that never blocks on the journal: entries that it does not take at once wait in a bounded
 * backlog. Without a journal, lines go to stderr. For the main thread only.
 *
 * Messages are sanitized, so names from outside can be logged as they are. */
#pragma once

#include <syslog.h>
#include <systemd/sd-event.h>

#include "base/record.h"

void log_open(const char *identifier);
/* Lets the event loop send the backlog as soon as the journal takes it. NULL detaches. */
void log_attach_event(sd_event *event);

int log_get_level(void);
void log_set_level(int level);
const char *log_get_identifier(void);
bool log_to_journal(void);
void log_set_journal(bool enabled);

/* origin is journal fields that say where the entry comes from. record may be NULL. */
void log_message(int level, int error, const char *origin, const Record *record, const char *format, ...)
    _printf_(5, 6);
#define LOG_ORIGIN "CODE_FILE=" __FILE__ "\nCODE_LINE=" STRINGIFY(__LINE__)

/* An entry with a MESSAGE_ID, and each field of the record as MEMWARDEN_KEY. */
#define log_record(level, message_id, ...) log_message(level, 0, "MESSAGE_ID=" message_id, __VA_ARGS__)
#define log_full(level, ...) log_message(level, 0, LOG_ORIGIN, NULL, __VA_ARGS__)
#define log_debug(...) log_full(LOG_DEBUG, __VA_ARGS__)
#define log_info(...) log_full(LOG_INFO, __VA_ARGS__)
#define log_notice(...) log_full(LOG_NOTICE, __VA_ARGS__)
#define log_warning(...) log_full(LOG_WARNING, __VA_ARGS__)
#define log_error(...) log_full(LOG_ERR, __VA_ARGS__)

/* These take a negative errno, which %m describes, and evaluate to it. */
#define log_full_errno(level, error, ...)                                                                    \
    ({                                                                                                       \
        int error_ = (error);                                                                                \
        log_message(level, error_, LOG_ORIGIN, NULL, __VA_ARGS__);                                           \
        error_;                                                                                              \
    })
#define log_debug_errno(error, ...) log_full_errno(LOG_DEBUG, error, __VA_ARGS__)
#define log_warning_errno(error, ...) log_full_errno(LOG_WARNING, error, __VA_ARGS__)
#define log_error_errno(error, ...) log_full_errno(LOG_ERR, error, __VA_ARGS__)

/* True at most once an interval. *last starts as 0. */
static inline bool rate_limit_pass(usec_t *last, usec_t now, usec_t interval) {
    if (*last != 0 && now - *last < interval)
        return false;
    *last = now;
    return true;
}
