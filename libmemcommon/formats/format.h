/* Values as people read them. */
#pragma once

#include "base/macro.h"

#define FORMAT_MAX 32

/* "512B", "1.5M", "320M"; "max" for no limit. */
const char *format_size(char buffer[static FORMAT_MAX], uint64_t bytes);
/* "250us", "12ms", "3.5s", "4min", "2h". */
const char *format_span(char buffer[static FORMAT_MAX], usec_t span);
/* Local time, with the date unless it is today's. */
const char *format_time(char buffer[static FORMAT_MAX], usec_t realtime);

/* Valid to the end of the enclosing block. */
#define SIZE(bytes) format_size((char[FORMAT_MAX]){ 0 }, bytes)
#define SPAN(span) format_span((char[FORMAT_MAX]){ 0 }, span)
#define TIME(realtime) format_time((char[FORMAT_MAX]){ 0 }, realtime)

#define ANSI_BOLD "\033[1m"
#define ANSI_RED "\033[1;31m"
#define ANSI_GREEN "\033[32m"
#define ANSI_YELLOW "\033[33m"
#define ANSI_NORMAL "\033[0m"

/* Three arguments for "%s%s%s". */
#define PAINT(enabled, color, text) (enabled) ? (color) : "", text, (enabled) ? ANSI_NORMAL : ""
