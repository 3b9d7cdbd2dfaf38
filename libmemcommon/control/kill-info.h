/* The system's figures in the record of a kill, as in Android's killinfo event. */
#pragma once

#include "base/record.h"
#include "kernel/sysmem.h"

/* Sets a meminfo_*_bytes for each of Android's fields that Linux has. */
void kill_info_set_memory(Record *record, const MemInfo *memory);
/* Reads and sets those, and the psi_*_avg10 if the kernel has PSI. */
void kill_info_read(Record *record);
