/* The files of earlyoom and systemd-oomd. What `memctl import` makes of them must be settings that parse. */
#include "config/keyvalue.h"
#include "fuzz.h"
#include "import/earlyoom.h"
#include "import/oomd.h"

static void try(__typeof__(import_oomd) *importer, const char *data) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };
    _cleanup_free_ char *text = NULL;
    Problem problem = { 0 };
    size_t size;
    LmkdConf conf = { .file = open_memstream(&text, &size) };

    require_explained(importer("file", data, &conf, &problem), &problem);
    fclose(conf.file);
    require(keyvalues_parse(&values, "imported", text, &problem) == 0);
}

void fuzz_one(const char *data, size_t size) {
    try(import_earlyoom, data);
    try(import_oomd, data);
}
