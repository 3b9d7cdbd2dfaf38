#include "base/log.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "base/text.h"
#include "base/thread.h"

#define MESSAGE_MAX 1024
#define ENTRY_MAX 8192
/* Room for about a hundred kill entries while journald is stalled. */
#define BACKLOG_MAX (192 * KIB)

typedef struct Entry {
    struct Entry *next;
    size_t size;
    char data[];
} Entry;

static struct {
    const char *identifier;
    int level;
    int journal_fd; /* negative while logging to stderr */
    sd_event *event;
    sd_event_source *writable;
    Entry *backlog, *backlog_last;
    size_t backlog_size;
    unsigned dropped;
} logger = { .identifier = "memwarden", .level = LOG_INFO, .journal_fd = -EBADF };

static int journal_connect(int fd) {
    static const struct sockaddr_un address = { AF_UNIX, "/run/systemd/journal/socket" };

    return connect(fd, (const struct sockaddr *) &address, sizeof address) < 0 ? negative_errno() : 0;
}

/* Returns false if the journal cannot take the entry yet. */
static bool journal_send(const char *data, size_t size) {
    ssize_t n = send(logger.journal_fd, data, size, MSG_NOSIGNAL);

    if (n < 0 && (errno == ECONNREFUSED || errno == ENOTCONN) && journal_connect(logger.journal_fd) >= 0)
        n = send(logger.journal_fd, data, size, MSG_NOSIGNAL);
    return n >= 0 || errno != EAGAIN;
}

static void backlog_flush(void) {
    while (logger.backlog && journal_send(logger.backlog->data, logger.backlog->size)) {
        Entry *sent = logger.backlog;

        logger.backlog = sent->next;
        logger.backlog_size -= sent->size;
        free(sent);
    }
}

static int on_writable(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    backlog_flush();
    if (logger.backlog)
        return 0;

    logger.writable = sd_event_source_disable_unref(logger.writable);
    unsigned dropped = logger.dropped;
    logger.dropped = 0;
    if (dropped > 0)
        log_warning("%u log entries were dropped while the journal was not reading", dropped);
    return 0;
}

static void journal_submit(const char *data, size_t size, bool important) {
    backlog_flush();
    if (!logger.backlog && journal_send(data, size))
        return;

    /* Chatter may fill only a part, so that it cannot crowd out the record of a kill. */
    bool fits = logger.backlog_size + size <= (important ? BACKLOG_MAX : BACKLOG_MAX / 8);
    Entry *entry = fits ? malloc(sizeof(Entry) + size) : NULL;
    if (!entry) {
        logger.dropped++;
        return;
    }
    *entry = (Entry){ .size = size };
    memcpy(entry->data, data, size);
    *(logger.backlog ? &logger.backlog_last->next : &logger.backlog) = entry;
    logger.backlog_last = entry;
    logger.backlog_size += size;

    if (logger.event && !logger.writable)
        (void) sd_event_add_io(logger.event, &logger.writable, logger.journal_fd, EPOLLOUT, on_writable,
                               NULL);
}

void log_set_journal(bool enabled) {
    if (enabled == log_to_journal())
        return;

    logger.writable = sd_event_source_disable_unref(logger.writable);
    logger.journal_fd = safe_close(logger.journal_fd);
    if (!enabled)
        return;

    _cleanup_close_ int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd >= 0 && journal_connect(fd) >= 0)
        logger.journal_fd = TAKE_FD(fd);
}

static bool stderr_is_journal(void) {
    const char *stream = getenv("JOURNAL_STREAM");
    char ours[48];
    struct stat st;

    if (!stream || fstat(STDERR_FILENO, &st) < 0)
        return false;
    snprintf(ours, sizeof ours, "%" PRIu64 ":%" PRIu64, (uint64_t) st.st_dev, (uint64_t) st.st_ino);
    return streq(stream, ours);
}

void log_open(const char *identifier) {
    logger.identifier = identifier;
    log_set_journal(stderr_is_journal());
}

void log_attach_event(sd_event *event) {
    logger.writable = sd_event_source_disable_unref(logger.writable);
    logger.event = event;
}

int log_get_level(void) {
    return logger.level;
}

void log_set_level(int level) {
    logger.level = level;
}

const char *log_get_identifier(void) {
    return logger.identifier;
}

bool log_to_journal(void) {
    return logger.journal_fd >= 0;
}

typedef struct Fields {
    char data[ENTRY_MAX];
    size_t size;
} Fields;

/* A field that does not fit is left out whole. */
_printf_(2, 3) static void fields_add(Fields *fields, const char *format, ...) {
    size_t room = sizeof fields->data - fields->size;
    va_list arguments;

    va_start(arguments, format);
    int n = vsnprintf(fields->data + fields->size, room, format, arguments);
    va_end(arguments);
    if (n > 0 && (size_t) n < room)
        fields->size += (size_t) n;
}

static void fields_add_record(Fields *fields, const Record *record) {
    FOREACH_ARRAY(field, record->fields, record->n) {
        char name[48], number[RECORD_NUMBER_MAX];

        string_copy(name, sizeof name, field->key);
        for (char *p = name; *p; p++)
            *p = isalnum((unsigned char) *p) ? (char) toupper((unsigned char) *p) : '_';
        fields_add(fields, "MEMWARDEN_%s=%s\n", name, record_field_text(field, number));
    }
}

void log_message(int level, int error, const char *origin, const Record *record, const char *format, ...) {
    char raw[MESSAGE_MAX], message[MESSAGE_MAX];
    va_list arguments;
    Fields fields;

    assert_thread(THREAD_MAIN);
    if (level > logger.level)
        return;

    va_start(arguments, format);
    errno = abs(error);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_sanitize(message, sizeof message, raw);
    if (!log_to_journal()) {
        fprintf(stderr, "%s: %s%s\n", logger.identifier, level == LOG_WARNING ? "warning: " : "", message);
        return;
    }

    fields.size = 0;
    fields_add(&fields, "MESSAGE=%s\nPRIORITY=%d\nSYSLOG_FACILITY=3\nSYSLOG_IDENTIFIER=%s\n%s\n", message,
               level, logger.identifier, origin);
    if (error != 0)
        fields_add(&fields, "ERRNO=%d\n", abs(error));
    if (record)
        fields_add_record(&fields, record);
    journal_submit(fields.data, fields.size, record);
}
