/* Brings back first what an app needed just after its last return.
 *
 * After a complete reclaim, whatever is resident a second after the thaw is what the app has touched. At the
 * next thaw a worker asks the kernel for those pages while the app starts to run. That fills the swap cache
 * and maps nothing, so the next look again shows only what was touched. The worker goes down the addresses,
 * since an app tends to go up them. */
#pragma once

#include "state/app-table.h"

/* Once the app has been thawed because it is wanted, and its manager has had the reply. */
void prefetch_begin(App *app);
/* Just before its reclaim is submitted, which must come after any look that is due. */
void prefetch_before_reclaim(App *app);
/* Whether it has come back from a complete reclaim. */
bool prefetch_has_returned(const App *app);
void prefetch_stop(App *app);
