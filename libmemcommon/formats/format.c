#include "formats/format.h"

#include <stdio.h>

const char *format_size(char buffer[static FORMAT_MAX], uint64_t bytes) {
    static const char units[] = "BKMGTPE";
    double value = (double) bytes;
    size_t unit = 0;

    if (bytes == UINT64_MAX)
        return "max";
    if (bytes == 0)
        return "0";
    for (; value >= 1024; unit++)
        value /= 1024;
    snprintf(buffer, FORMAT_MAX, "%.*f%c", unit > 1 && value < 99.95 ? 1 : 0, value, units[unit]);
    return buffer;
}

const char *format_span(char buffer[static FORMAT_MAX], usec_t span) {
    if (span < USEC_PER_MSEC)
        snprintf(buffer, FORMAT_MAX, "%" PRIu64 "us", span);
    else if (span < USEC_PER_SEC)
        snprintf(buffer, FORMAT_MAX, "%" PRIu64 "ms", span / USEC_PER_MSEC);
    else if (span < 120 * USEC_PER_SEC)
        snprintf(buffer, FORMAT_MAX, "%.1fs", (double) span / USEC_PER_SEC);
    else if (span < 7200 * USEC_PER_SEC)
        snprintf(buffer, FORMAT_MAX, "%" PRIu64 "min", span / (60 * USEC_PER_SEC));
    else
        snprintf(buffer, FORMAT_MAX, "%" PRIu64 "h", span / (3600 * USEC_PER_SEC));
    return buffer;
}

const char *format_time(char buffer[static FORMAT_MAX], usec_t realtime) {
    time_t then = (time_t) (realtime / USEC_PER_SEC), now = time(NULL);
    struct tm tm, today;

    if (!localtime_r(&then, &tm) || !localtime_r(&now, &today))
        return "-";
    if (tm.tm_year == today.tm_year && tm.tm_yday == today.tm_yday)
        strftime(buffer, FORMAT_MAX, "%H:%M:%S", &tm);
    else
        strftime(buffer, FORMAT_MAX, "%b %d %H:%M", &tm);
    return buffer;
}
