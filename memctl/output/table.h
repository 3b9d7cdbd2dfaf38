/* Records as a table for people. */
#pragma once

#include "base/record-list.h"
#include "cli/cli.h"

typedef enum CellKind {
    CELL_TEXT,
    CELL_NUMBER,
    CELL_HUNDREDTHS, /* 250 shows as 2.50 */
    CELL_SIZE,
    CELL_SPAN,
    CELL_TIME, /* microseconds of wall-clock time */
} CellKind;

/* A table of columns ends with a zeroed one. A record without the key shows "-". */
typedef struct Column {
    const char *title;
    const char *key;
    CellKind kind;
    unsigned max_width; /* longer text is cut; 0 is no limit */
} Column;

void table_print(const Cli *cli, const Column *columns, const RecordList *list);

/* A list as JSON if that was asked for, else as a table, or the given sentence if it is empty. */
void list_print(const Cli *cli, const Column *columns, const RecordList *list, const char *when_empty);
