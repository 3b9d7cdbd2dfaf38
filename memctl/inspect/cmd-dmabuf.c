/* Graphics memory over all processes. Every descriptor and mapping of a buffer is collected as a hold; sorted
 * by inode, the holds of one buffer lie together, and it is counted once. */
#include "base/array.h"
#include "formats/format.h"
#include "inspect/gpu.h"
#include "inspect/survey.h"
#include "output/rows.h"
#include "output/table.h"

typedef struct Hold {
    DmaBuf buffer; /* of a mapping: no exporter, and only its length */
    size_t row;    /* its process */
} Hold;

typedef struct Inventory {
    Hold *holds;
    size_t n_holds;
    RecordList processes, exporters, buffers, clients;
    uint64_t total;
    GpuUsage gpu;
    GpuUsage *process_gpu; /* of the one being read */
} Inventory;

static void inventory_done(Inventory *inventory) {
    free(inventory->holds);
    gpu_usage_done(&inventory->gpu);
    record_list_done(&inventory->processes);
    record_list_done(&inventory->exporters);
    record_list_done(&inventory->buffers);
    record_list_done(&inventory->clients);
}

static int add_hold(const DmaBuf *buffer, void *userdata) {
    Inventory *inventory = userdata;

    Hold *hold = ARRAY_APPEND(inventory->holds, inventory->n_holds);
    if (!hold)
        return -ENOMEM;
    *hold = (Hold){ *buffer, inventory->processes.n };
    return 0;
}

/* The offset says nothing of the buffer's size: DRM drivers add a made-up one. */
static int add_mapping(const Mapping *mapping, void *userdata) {
    if (!path_is_dmabuf(mapping->name))
        return 0;
    return add_hold(&(DmaBuf){ mapping->inode, mapping->footprint.vss }, userdata);
}

static int add_client(const DrmClient *client, void *userdata) {
    return gpu_usage_add_client(client, ((Inventory *) userdata)->process_gpu);
}

/* A client is listed for each process that holds it, as logind and a compositor both do. */
static int list_client(Inventory *inventory, const SurveyedProcess *process, const DrmClient *client) {
    Record *row = record_list_add(&inventory->clients);

    surveyed_process_describe(process, row);
    record_set_string(row, "driver", client->driver);
    record_set_string(row, "device", client->device);
    record_set_u64(row, "client_id", client->id);
    record_set_u64(row, "total_bytes", client->total);
    record_set_u64(row, "shared_bytes", client->shared);
    record_set_u64(row, "resident_bytes", client->resident);
    return gpu_usage_add_client(client, &inventory->gpu);
}

static int add_process(const SurveyedProcess *process, void *userdata) {
    static const GraphicsVisitor visitor = { add_hold, add_client };
    _cleanup_(gpu_usage_done) GpuUsage gpu = { 0 };
    Inventory *inventory = userdata;
    size_t n_holds = inventory->n_holds;

    inventory->process_gpu = &gpu;
    int r = graphics_foreach(process->thread, &visitor, inventory);
    inventory->process_gpu = NULL;
    if (r >= 0)
        r = maps_foreach(process->thread, add_mapping, inventory);
    for (size_t i = 0; r >= 0 && i < gpu.n_seen; i++)
        r = list_client(inventory, process, &gpu.seen[i]);
    if (r < 0) {
        inventory->n_holds = n_holds;
        return r;
    }
    if (inventory->n_holds == n_holds)
        return 0;

    Record *row = record_list_add(&inventory->processes);
    if (row->failed)
        return -ENOMEM;
    surveyed_process_describe(process, row);
    return 0;
}

static int count_exporter(Inventory *inventory, const Record *buffer) {
    const char *name = record_get_string(buffer, "exporter");
    RecordList *rows = &inventory->exporters;
    size_t i = 0;

    while (i < rows->n && !streq(record_get_string(&rows->records[i], "name"), name))
        i++;
    Record *row = i < rows->n ? &rows->records[i] : record_list_add(rows);
    if (row->failed)
        return -ENOMEM;
    record_set_string(row, "name", name);
    row_increase(row, "buffers", 1);
    row_increase(row, "size_bytes", record_get_u64(buffer, "size_bytes"));
    return 0;
}

static bool is_new_holder(const Hold *holds, size_t i) {
    return i == 0 || holds[i].row != holds[i - 1].row;
}

static int count_buffer(Inventory *inventory, const Hold *holds, size_t n) {
    const DmaBuf *buffer = &holds[0].buffer;
    uint32_t holders = 1;

    /* A descriptor tells all; failing that, the longest mapping tells most. */
    for (size_t i = 1; i < n; i++) {
        if (!buffer->exporter[0] && (holds[i].buffer.exporter[0] || holds[i].buffer.size > buffer->size))
            buffer = &holds[i].buffer;
        holders += is_new_holder(holds, i);
    }
    for (size_t i = 0; i < n; i++)
        if (is_new_holder(holds, i)) {
            Record *process = &inventory->processes.records[holds[i].row];

            row_increase(process, "buffers", 1);
            row_increase(process, "size_bytes", buffer->size);
            row_increase(process, "proportional_bytes", buffer->size / holders);
        }
    inventory->total += buffer->size;

    Record *row = record_list_add(&inventory->buffers);
    if (row->failed)
        return -ENOMEM;
    record_set_u64(row, "inode", buffer->inode);
    record_set_string(row, "name", buffer->name);
    record_set_string(row, "exporter", buffer->exporter[0] ? buffer->exporter : "unknown");
    record_set_u64(row, "size_bytes", buffer->size);
    record_set_u32(row, "processes", holders);
    return count_exporter(inventory, row);
}

static int compare_holds(const void *a, const void *b) {
    const Hold *x = a, *y = b;

    return CMP(x->buffer.inode, y->buffer.inode) ?: CMP(x->row, y->row);
}

static int count(Inventory *inventory) {
    RecordList *lists[] = { &inventory->processes, &inventory->exporters, &inventory->buffers };
    Hold *holds = inventory->holds;

    if (holds)
        qsort(holds, inventory->n_holds, sizeof(Hold), compare_holds);
    for (size_t first = 0, end = 0; holds && first < inventory->n_holds; first = end) {
        while (end < inventory->n_holds && holds[end].buffer.inode == holds[first].buffer.inode)
            end++;
        if (count_buffer(inventory, holds + first, end - first) < 0)
            return log_error_errno(-ENOMEM, "Out of memory.");
    }
    for (size_t i = 0; i < ELEMENTSOF(lists); i++) {
        int r = rows_check(lists[i]);
        if (r < 0)
            return r;
        rows_sort(lists[i], "size_bytes");
    }

    rows_sort(&inventory->clients, "total_bytes");
    return rows_check(&inventory->clients);
}

static void print_tables(const Cli *cli, const Inventory *inventory) {
    static const Column process_columns[] = {
        { "PID", "pid", CELL_NUMBER },
        { "BUFFERS", "buffers", CELL_NUMBER },
        { "SIZE", "size_bytes", CELL_SIZE },
        { "SHARE", "proportional_bytes", CELL_SIZE },
        { "NAME", "name" },
        { 0 },
    };
    static const Column exporter_columns[] = {
        { "EXPORTER", "name" },
        { "BUFFERS", "buffers", CELL_NUMBER },
        { "SIZE", "size_bytes", CELL_SIZE },
        { 0 },
    };
    static const Column client_columns[] = {
        { "PID", "pid", CELL_NUMBER },
        { "DRIVER", "driver" },
        { "CLIENT", "client_id", CELL_NUMBER },
        { "TOTAL", "total_bytes", CELL_SIZE },
        { "SHARED", "shared_bytes", CELL_SIZE },
        { "RESIDENT", "resident_bytes", CELL_SIZE },
        { "NAME", "name" },
        { 0 },
    };

    if (inventory->buffers.n > 0) {
        printf("%s in %zu DMA-BUF%s\n\n", SIZE(inventory->total), inventory->buffers.n,
               inventory->buffers.n == 1 ? "" : "s");
        table_print(cli, process_columns, &inventory->processes);
        putchar('\n');
        table_print(cli, exporter_columns, &inventory->exporters);
    } else
        puts("No process holds a DMA-BUF.");

    if (inventory->clients.n > 0) {
        printf("\n%s in DRM clients, %s resident\n\n", SIZE(inventory->gpu.all.total),
               SIZE(inventory->gpu.all.resident));
        table_print(cli, client_columns, &inventory->clients);
    }
}

static void print_json(const Inventory *inventory) {
    putchar('{');
    rows_print_member("processes", &inventory->processes);
    rows_print_member("exporters", &inventory->exporters);
    rows_print_member("buffers", &inventory->buffers);
    rows_print_member("drm_clients", &inventory->clients);
    printf("\"total_bytes\":%" PRIu64 ",\"drm_total_bytes\":%" PRIu64 ",\"drm_resident_bytes\":%" PRIu64
           "}\n",
           inventory->total, inventory->gpu.all.total, inventory->gpu.all.resident);
}

static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_(inventory_done) Inventory inventory = { 0 };

    int r = survey_all(add_process, &inventory);
    if (r >= 0)
        r = count(&inventory);
    if (r < 0)
        return r;
    if (cli->json)
        print_json(&inventory);
    else
        print_tables(cli, &inventory);
    return 0;
}

const Command command_dmabuf = {
    .name = "dmabuf",
    .summary = "Show graphics buffers by process and by exporter",
    .details = "SIZE is every buffer that a process has open or mapped. SHARE divides each buffer among its\n"
               "holders, so it adds up. GPU memory follows, if the DRM driver reports it.\n"
               "It may include these buffers, so do not add the two. A buffer that only a driver holds is\n"
               "not seen, and one that is mapped but open nowhere has the exporter unknown.\n\n"
               "Examples:\n"
               "  memctl dmabuf\n"
               "  memctl dmabuf --json | jq '.buffers[] | select(.processes == 1)'\n",
    .reads = true,
    .run = run,
};
