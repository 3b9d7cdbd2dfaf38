#include "kernel/device.h"

#include <sys/utsname.h>
#include <systemd/sd-id128.h>

#include "kernel/sysmem.h"

void device_describe(Record *record, bool dry_run) {
    char boot_id[SD_ID128_STRING_MAX];
    sd_id128_t boot = SD_ID128_NULL;
    MemInfo memory = { 0 };
    struct utsname name;

    if (uname(&name) >= 0) {
        record_set_string(record, "hostname", name.nodename);
        record_set_string(record, "kernel", name.release);
        record_set_string(record, "architecture", name.machine);
    }
    (void) sd_id128_get_boot(&boot);
    (void) meminfo_read(&memory);
    record_set_string(record, "boot_id", sd_id128_to_string(boot, boot_id));
    record_set_string(record, "version", PROJECT_VERSION);
    record_set_u64(record, "total_bytes", memory.total);
    record_set_bool(record, "dry_run", dry_run);
}
