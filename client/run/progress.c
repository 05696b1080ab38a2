#include "client/run/progress.h"

#include <math.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "client/output.h"
#include "lib/base/buffer.h"

enum { BAR_WIDTH = 12 };

static void clear_bar(struct progress *progress)
{
    if (progress->bar_is_up)
        fputs("\r\033[K", stderr);
    progress->bar_is_up = false;
}

static void add_reading(struct buffer *line, const json_t *block, const char *key,
                        const char *format, double scale)
{
    double value = json_get_number(block, key) * scale;
    if (!isnan(value))
        buffer_printf(line, format, value);
}

static void add_readings(struct buffer *line, const json_t *block)
{
    add_reading(line, block, "gain", "  gain %.4g", 1);
    add_reading(line, block, "rate_hz", "  %.1f Hz", 1);
    add_reading(line, block, "bits_per_atp", "  %.1f bits/1e8 ATP", 1e8);
    add_reading(line, block, "mi_bits_per_s", "  MI %.1f", 1);
    add_reading(line, block, "te_bits_per_s", "  TE %.1f bits/s", 1);
}

static void draw_bar(struct progress *progress)
{
    struct winsize window = {0};
    if (!progress->status || ioctl(STDERR_FILENO, TIOCGWINSZ, &window))
        return;
    const json_t *status = progress->status;
    double share = fmax(0, fmin(json_get_number(status, "progress"), 1));
    struct buffer line = {0};
    for (int i = 0; i < BAR_WIDTH; i++)
        buffer_puts(&line, i < share * BAR_WIDTH ? "#" : ".");
    buffer_printf(&line, " %3.0f%%", floor(100 * share));
    bool running = json_text_is(status, "state", "running");
    if (running && json_text_is(status, "activity", "block"))
        add_readings(&line, progress->estimate ? progress->estimate : status);
    else
        buffer_printf(&line, "  %s", json_get_text(status, running ? "activity" : "state"));
    fprintf(stderr, "\r%.*s\033[K", window.ws_col ? window.ws_col - 1 : 79, line.data);
    progress->bar_is_up = true;
    buffer_free(&line);
}

static void replace(json_t **kept, json_t *message)
{
    json_decref(*kept);
    *kept = json_incref(message);
}

static void take_event(struct progress *progress, const json_t *event)
{
    clear_bar(progress);
    if (json_text_is(event, "event", "block_start"))
        replace(&progress->estimate, NULL);
    if (json_text_is(event, "event", "block_result")) {
        struct buffer line = {0};
        buffer_printf(&line, "block %lld:", (long long)json_get_integer(event, "block"));
        add_readings(&line, json_object_get(event, "result"));
        output_note("%s", line.data);
        buffer_free(&line);
    }
    if (json_text_is(event, "event", "fault"))
        output_note("FAULT: %s.", json_get_text(event, "message"));
    if (json_text_is(event, "event", "warning"))
        output_note("warning: %s", json_get_text(event, "message"));
    if (json_text_is(event, "event", "state") && json_text_is(event, "state", "paused"))
        output_note("Paused: 'gclamp resume' goes on, and Ctrl-C ends the run.");
}

void progress_take(struct progress *progress, json_t *message)
{
    if (json_text_is(message, "topic", "status"))
        replace(&progress->status, message);
    else if (json_text_is(message, "topic", "estimate"))
        replace(&progress->estimate, message);
    else
        take_event(progress, message);
    draw_bar(progress);
}

void progress_end(struct progress *progress)
{
    clear_bar(progress);
    replace(&progress->status, NULL);
    replace(&progress->estimate, NULL);
}
