/* memlimiterd's --config, which it takes for XML or for key=value by its looks. */
#include "fuzz.h"
#include "policy/settings.h"

void fuzz_one(const char *data, size_t size) {
    _cleanup_(settings_done) LimiterSettings settings = { 0 };
    Problem problem = { 0 };

    require_explained(settings_load(&settings, fuzz_file(data, size), GIB, &problem), &problem);
    require(settings.enabled || settings.why_disabled.text[0]);
    (void) settings_exempt_from_freezing(&settings, "player.service");
}
