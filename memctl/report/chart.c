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

typedef struct Window {
    const ReplayPoint *points;
    size_t n;
    usec_t from, to, kill;
} Window;

/* In hundredths of a percent. */
static uint64_t stall_at(const Window *w, const ReplayPoint *p, bool full) {
    const ReplayPoint *before = p;

    while (before > w->points && p->time - before->time < STALL_WINDOW)
        before--;

    usec_t stall = full ? saturating_sub(p->stall_full, before->stall_full)
                        : saturating_sub(p->stall_some, before->stall_some);
    return MIN(share_of(10000, stall, MAX(p->time - before->time, STALL_WINDOW)), UINT64_C(10000));
}

static uint64_t value_at(const Window *w, const ReplayPoint *p, size_t id) {
    if (id < REPLAY_SERIES_MAX)
        return p->weights[id];
    if (id >= LINE_STALL_SOME)
        return stall_at(w, p, id == LINE_STALL_FULL);
    return id == LINE_AVAILABLE ? p->available : p->swap_used;
}

/* A kill at the very end stays clear of the edge. */
static unsigned x_of(const Window *w, usec_t time) {
    return (unsigned) MIN(share_of(WIDTH - 6, saturating_sub(time, w->from), w->to - w->from),
                          (uint64_t) WIDTH);
}

/* Each column shows its last value. */
static void write_line(FILE *f, const Window *w, const Line *line, uint64_t top) {
    fprintf(f, "<polyline class=\"c%u\" points=\"", line->color);
    FOREACH_ARRAY(p, w->points, w->n)
        if (p + 1 == w->points + w->n || x_of(w, p[1].time) != x_of(w, p->time))
            fprintf(f, "%u,%u ", x_of(w, p->time),
                    HEIGHT - 2 -
                        (unsigned) MIN(share_of(HEIGHT - 4, value_at(w, p, line->id), top),
                                       (uint64_t) HEIGHT - 4));
    fputs("\"/>\n", f);
}

static void write_chart(FILE *f, const Window *w, const char *title, const Line *lines, size_t n) {
    bool is_share = n > 0 && lines->id >= LINE_STALL_SOME;
    uint64_t top = is_share ? 1000 : MIB;
    char percent[FORMAT_MAX];

    FOREACH_ARRAY(line, lines, n)
        FOREACH_ARRAY(p, w->points, w->n)
            top = MAX(top, value_at(w, p, line->id));
    snprintf(percent, sizeof percent, "%" PRIu64 "%%", howmany(top, 100));

    html(f, "<figure><figcaption>$ <small>0 to $</small></figcaption>\n", title,
         is_share ? percent : SIZE(top));
    fprintf(
        f,
        "<svg viewBox=\"0 0 %d %d\" preserveAspectRatio=\"none\" role=\"img\" aria-label=\"%s over time\">\n"
        "<line class=\"grid\" x1=\"0\" x2=\"%d\" y1=\"%d\" y2=\"%d\"/>\n",
        WIDTH, HEIGHT, title, WIDTH, HEIGHT / 2, HEIGHT / 2);
    for (size_t i = n; i-- > 0;)
        write_line(f, w, &lines[i], top);
    if (w->kill != 0)
        fprintf(
            f, "<line class=\"kill\" x1=\"%u\" x2=\"%u\" y1=\"0\" y2=\"%d\"><title>The kill</title></line>\n",
            x_of(w, w->kill), x_of(w, w->kill), HEIGHT);

    if (w->kill == 0)
        html(f, "</svg><div class=axis><span>0</span><span>$</span></div>", SPAN(w->to - w->from));
    else if (x_of(w, w->kill) > WIDTH * 9 / 10)
        html(f, "</svg><div class=axis><span>$ before</span><span>the kill</span></div>",
             SPAN(w->kill - w->from));
    else
        html(f, "</svg><div class=axis><span>$ before the kill</span><span>$ after</span></div>",
             SPAN(w->kill - w->from), SPAN(w->to - w->kill));
    html(f, "<div class=legend>");
    FOREACH_ARRAY(line, lines, n)
        html(f, "<span class=c$>$</span>", DECIMAL(line->color), line->label);
    html(f, "</div></figure>\n");
}

static Window find_window(const Replay *replay, usec_t kill) {
    Window w = { replay->points, .kill = kill };

    FOREACH_ARRAY(p, replay->points, replay->n_points)
        if (kill != 0 && saturating_sub(kill, p->time) > BEFORE_KILL)
            w = (Window){ p + 1, .kill = kill };
        else if (kill == 0 || saturating_sub(p->time, kill) <= AFTER_KILL)
            w.n++;
        else
            break;
    if (w.n > 0) {
        w.from = MIN(w.points->time, kill ?: USEC_INFINITY);
        w.to = MAX(MAX(w.points[w.n - 1].time, kill), w.from);
    }
    return w;
}

void charts_write(FILE *f, const Replay *replay, usec_t kill) {
    static const Line memory[] = { { LINE_AVAILABLE, "available", 1 }, { LINE_SWAP, "swap in use", 3 } };
    static const Line stall[] = { { LINE_STALL_SOME, "some tasks waited", 3 },
                                  { LINE_STALL_FULL, "all waited", 0 } };
    const Window w = find_window(replay, kill);
    Line apps[REPLAY_SERIES_MAX];

    if (w.n == 0)
        return;
    /* The victim comes first, and only it is red. */
    for (size_t i = 0; i < replay->n_series; i++)
        apps[i] = (Line){ i, record_get_string(&replay->apps.records[replay->series[i]], "name"),
                          (unsigned) i + (replay->victim.n == 0) };

    html(f, "<div class=charts>\n");
    write_chart(f, &w, "Memory", memory, ELEMENTSOF(memory));
    write_chart(f, &w, "Stall", stall, ELEMENTSOF(stall));
    write_chart(f, &w, "Largest apps", apps, replay->n_series);
    html(f, "</div>\n");
}
