#include "report/chart.h"

#include "formats/format.h"
#include "report/html.h"

#define WIDTH 300
#define HEIGHT 100
/* Of a long recording, so much is shown round a kill. */
#define BEFORE_KILL (600 * USEC_PER_SEC)
#define AFTER_KILL (10 * USEC_PER_SEC)
/* Looks can be milliseconds apart, and a stall is a share of a longer time. */
#define STALL_WINDOW (500 * USEC_PER_MSEC)

enum {
    LINE_AVAILABLE = REPLAY_SERIES_MAX,
    LINE_SWAP,
    LINE_STALL_SOME,
    LINE_STALL_FULL,
};

typedef struct Line {
    size_t id; /* one of those, or the index of an app's series */
    const char *label;
    unsigned color;
} Line;

typedef struct ChartRange {
    const ReplayPoint *points;
    size_t n;
    usec_t from, to, kill;
} ChartRange;

/* In hundredths of a percent. */
static uint64_t stall_at(const ChartRange *range, const ReplayPoint *p, bool full) {
    const ReplayPoint *before = p;

    while (before > range->points && p->time - before->time < STALL_WINDOW)
        before--;

    usec_t stall = full ? saturating_sub(p->stall_full, before->stall_full)
                        : saturating_sub(p->stall_some, before->stall_some);
    return MIN(share_of(10000, stall, MAX(p->time - before->time, STALL_WINDOW)), UINT64_C(10000));
}

static uint64_t value_at(const ChartRange *range, const ReplayPoint *p, size_t id) {
    if (id < REPLAY_SERIES_MAX)
        return p->weights[id];
    if (id >= LINE_STALL_SOME)
        return stall_at(range, p, id == LINE_STALL_FULL);
    return id == LINE_AVAILABLE ? p->available : p->swap_used;
}

/* A kill at the very end stays clear of the edge. */
static unsigned x_of(const ChartRange *range, usec_t time) {
    return (unsigned) MIN(share_of(WIDTH - 6, saturating_sub(time, range->from), range->to - range->from),
                          (uint64_t) WIDTH);
}

/* Each column shows its last value. */
static void write_line(FILE *f, const ChartRange *range, const Line *line, uint64_t top) {
    fprintf(f, "<polyline class=\"c%u\" points=\"", line->color);
    FOREACH_ARRAY(p, range->points, range->n)
        if (p + 1 == range->points + range->n || x_of(range, p[1].time) != x_of(range, p->time))
            fprintf(f, "%u,%u ", x_of(range, p->time),
                    HEIGHT - 2 -
                        (unsigned) MIN(share_of(HEIGHT - 4, value_at(range, p, line->id), top),
                                       (uint64_t) HEIGHT - 4));
    fputs("\"/>\n", f);
}

static void write_chart(FILE *f, const ChartRange *range, const char *title, const Line *lines, size_t n) {
    bool is_share = n > 0 && lines->id >= LINE_STALL_SOME;
    uint64_t top = is_share ? 1000 : MIB;
    char percent[FORMAT_MAX];

    FOREACH_ARRAY(line, lines, n)
        FOREACH_ARRAY(p, range->points, range->n)
            top = MAX(top, value_at(range, p, line->id));
    snprintf(percent, sizeof percent, "%" PRIu64 "%%", howmany(top, 100));

    html(f, "<figure><figcaption>$ <small>0 to $</small></figcaption>\n", title,
         is_share ? percent : SIZE(top));
    fprintf(
        f,
        "<svg viewBox=\"0 0 %d %d\" preserveAspectRatio=\"none\" role=\"img\" aria-label=\"%s over time\">\n"
        "<line class=\"grid\" x1=\"0\" x2=\"%d\" y1=\"%d\" y2=\"%d\"/>\n",
        WIDTH, HEIGHT, title, WIDTH, HEIGHT / 2, HEIGHT / 2);
    for (size_t i = n; i-- > 0;)
        write_line(f, range, &lines[i], top);
    if (range->kill != 0)
        fprintf(
            f, "<line class=\"kill\" x1=\"%u\" x2=\"%u\" y1=\"0\" y2=\"%d\"><title>The kill</title></line>\n",
            x_of(range, range->kill), x_of(range, range->kill), HEIGHT);

    if (range->kill == 0)
        html(f, "</svg><div class=axis><span>0</span><span>$</span></div>", SPAN(range->to - range->from));
    else if (x_of(range, range->kill) > WIDTH * 9 / 10)
        html(f, "</svg><div class=axis><span>$ before</span><span>the kill</span></div>",
             SPAN(range->kill - range->from));
    else
        html(f, "</svg><div class=axis><span>$ before the kill</span><span>$ after</span></div>",
             SPAN(range->kill - range->from), SPAN(range->to - range->kill));
    html(f, "<div class=legend>");
    FOREACH_ARRAY(line, lines, n)
        html(f, "<span class=c$>$</span>", DECIMAL(line->color), line->label);
    html(f, "</div></figure>\n");
}

static ChartRange find_range(const Replay *replay, usec_t kill) {
    ChartRange range = { replay->points, .kill = kill };

    FOREACH_ARRAY(p, replay->points, replay->n_points)
        if (kill != 0 && saturating_sub(kill, p->time) > BEFORE_KILL)
            range = (ChartRange){ p + 1, .kill = kill };
        else if (kill == 0 || saturating_sub(p->time, kill) <= AFTER_KILL)
            range.n++;
        else
            break;
    if (range.n > 0) {
        range.from = MIN(range.points->time, kill ?: USEC_INFINITY);
        range.to = MAX(MAX(range.points[range.n - 1].time, kill), range.from);
    }
    return range;
}

void charts_write(FILE *f, const Replay *replay, usec_t kill) {
    static const Line memory[] = { { LINE_AVAILABLE, "available", 1 }, { LINE_SWAP, "swap in use", 3 } };
    static const Line stall[] = { { LINE_STALL_SOME, "some tasks waited", 3 },
                                  { LINE_STALL_FULL, "all waited", 0 } };
    const ChartRange range = find_range(replay, kill);
    Line apps[REPLAY_SERIES_MAX];

    if (range.n == 0)
        return;
    /* The victim comes first, and only it is red. */
    for (size_t i = 0; i < replay->n_series; i++)
        apps[i] = (Line){ i, record_get_string(&replay->apps.records[replay->series[i]], "name"),
                          (unsigned) i + (replay->victim.n == 0) };

    html(f, "<div class=charts>\n");
    write_chart(f, &range, "Memory", memory, ELEMENTSOF(memory));
    write_chart(f, &range, "Stall", stall, ELEMENTSOF(stall));
    write_chart(f, &range, "Largest apps", apps, replay->n_series);
    html(f, "</div>\n");
}
