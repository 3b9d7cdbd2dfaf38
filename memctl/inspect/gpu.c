#include "inspect/gpu.h"

#include "base/array.h"
#include "formats/format.h"

void gpu_usage_done(GpuUsage *usage) {
    free(usage->seen);
}

static void add_sizes(GpuSizes *sizes, const DrmClient *client) {
    sizes->total += client->total;
    sizes->resident += client->resident;
    sizes->in_ram += client->resident_system;
    sizes->clients++;
}

int gpu_usage_add_client(const DrmClient *client, void *userdata) {
    GpuUsage *usage = userdata;

    FOREACH_ARRAY(seen, usage->seen, usage->n_seen)
        if (seen->id == client->id && streq(seen->driver, client->driver) &&
            streq(seen->device, client->device))
            return 0;

    DrmClient *place = ARRAY_APPEND(usage->seen, usage->n_seen);
    if (!place)
        return -ENOMEM;
    *place = *client;
    add_sizes(&usage->all, client);
    add_sizes(&usage->latest, client);
    return 0;
}

static int pass_over(const DmaBuf *buffer, void *userdata) {
    return 0;
}

int gpu_usage_add_process(GpuUsage *usage, pid_t pid) {
    usage->latest = (GpuSizes){ 0 };
    return graphics_foreach(pid, &(GraphicsVisitor){ pass_over, gpu_usage_add_client }, usage);
}

void gpu_sizes_describe(const GpuSizes *sizes, Record *record) {
    record_set_u64(record, "gpu_bytes", sizes->resident);
    record_set_u64(record, "gpu_ram_bytes", sizes->in_ram);
    record_set_u32(record, "gpu_clients", sizes->clients);
}

void gpu_sizes_print(const GpuSizes *sizes) {
    if (sizes->clients > 0)
        printf("\n%s of GPU memory in %" PRIu32 " DRM client%s, of which %s is RAM\n", SIZE(sizes->resident),
               sizes->clients, sizes->clients == 1 ? "" : "s", SIZE(sizes->in_ram));
}
