/* Decodes a recording's frames in turn. It trusts nothing in them. */
#pragma once

#include "formats/recording-file.h"
#include "recording/layouts.h"

typedef struct Reader {
    const char *name; /* for messages */
    bool skips_tables;

    /* As of the last frame. */
    bool has_settings, has_state;
    Settings settings;
    MinfreeLevels minfree;
    PolicyState state;
    UsageTable table, spare;
    Look look;
    Note note;
} Reader;

/* Starts a reader that is zeroed or has been used. Its tables last as long as the program. */
int reader_start(Reader *reader, const char *name, bool skips_tables);
int reader_take(Reader *reader, const Frame *frame, Problem *problem);
