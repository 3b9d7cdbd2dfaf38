/* SetVisibility. */
#include "api/bus.h"
#include "base/array.h"
#include "manager/manager.h"

static const Visibility visibilities[] = { VISIBILITY_FOCUSED, VISIBILITY_VISIBLE, VISIBILITY_HIDDEN };

static const void *parse_visibility(const char *word, sd_bus_error *error) {
    char shown[80];

    FOREACH_ARRAY(visibility, visibilities, ELEMENTSOF(visibilities))
        if (strcaseeq(word, visibility_name(*visibility)))
            return visibility;
    text_sanitize(shown, sizeof shown, word);
    sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "'%s' is not 'focused', 'visible' or 'hidden'.",
                      shown);
    return NULL;
}

static const ReportedApp *focused_app_of(const SessionReports *reports, uid_t uid) {
    for (const SessionReport *report = reports->first; report; report = report->next)
        FOREACH_ARRAY(app, report->apps, report->uid == uid ? report->n_apps : 0)
            if (*(const Visibility *) app->meaning == VISIBILITY_FOCUSED)
                return app;
    return NULL;
}

static void on_reports_changed(void *userdata) {
    _cleanup_free_ VisibilityEntry *entries = NULL;
    Manager *m = userdata;
    VisibilityEntry *entry;
    size_t n = 0;

    for (const SessionReport *report = m->session_reports.first; report; report = report->next) {
        /* A user has one focus, however many reports claim more. */
        const ReportedApp *focused = focused_app_of(&m->session_reports, report->uid);

        FOREACH_ARRAY(app, report->apps, report->n_apps)
            if ((entry = ARRAY_APPEND(entries, n)))
                *entry = (VisibilityEntry){ app->start_time, app->pid,
                                            app == focused ? VISIBILITY_FOCUSED
                                                           : MIN(*(const Visibility *) app->meaning,
                                                                 VISIBILITY_VISIBLE) };
    }
    visibility_table_set(&m->shared.visibility, entries, n);
    scanner_refresh(&m->shared.scanner, false);
}

int method_set_visibility(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;

    m->session_reports =
        (SessionReports){ m->session_reports.first, parse_visibility, on_reports_changed, m };
    return session_reports_take(&m->session_reports, m->daemon, (uid_t) m->settings.min_uid, message, error);
}
