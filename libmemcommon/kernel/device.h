/* The record that says which device, boot and version a recording or a report is from. */
#pragma once

#include "base/record.h"

/* Sets hostname, kernel, architecture, boot_id, version, total_bytes and dry_run, which is lmkd's. */
void device_describe(Record *record, bool dry_run);
