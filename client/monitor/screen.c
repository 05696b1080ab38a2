#include "client/monitor/screen.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "client/output.h"
#include "lib/base/buffer.h"
#include "lib/report/quantity.h"

enum { BAR_WIDTH = 30 };

#define PLAIN ""
#define BOLD "\033[1m"
#define FAINT "\033[2m"
#define ALARM "\033[1;37;41m"
#define CAUTION "\033[30;43m"

struct screen {
    int columns, rows_left;
};

/* Copies one character, with '?' for a control character. Returns the next one. */
static const char *put_character(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    size_t length = 1;
    while ((bytes[length] & 0xc0) == 0x80)
        length++;
    if (bytes[0] < ' ' || bytes[0] == 0x7f || (bytes[0] == 0xc2 && bytes[1] < 0xa0))
        putchar('?');
    else
        fwrite(text, 1, length, stdout);
    return text + length;
}

/* Wraps at a space, and stops at the bottom of the screen so that it never scrolls. */
PRINTF_LIKE(3) static void put(struct screen *screen, const char *style, const char *format, ...)
{
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    for (const char *text = line; screen->rows_left > 0;) {
        const char *end = text, *space = NULL;
        for (int used = 0; *end && used < screen->columns - 1; used += (*++end & 0xc0) != 0x80)
            space = *end == ' ' ? end : space;
        end = *end && space ? space + 1 : end;
        fputs(style, stdout);
        while (text < end)
            text = put_character(text);
        fputs("\033[K\033[0m\n", stdout);
        screen->rows_left--;
        if (!*text)
            break;
    }
}

static void put_progress(struct screen *screen, const char *name, double share)
{
    char bar[BAR_WIDTH + 1] = "";
    share = fmin(fmax(share, 0), 1);
    memset(bar, '-', BAR_WIDTH);
    memset(bar, '#', (size_t)(share * BAR_WIDTH));
    put(screen, PLAIN, "%-14s [%s] %3.0f%%", name, bar, 100 * share);
}

/* Pads by characters, where printf would count bytes. */
static int padded(const char *text, int width)
{
    for (; *text; text++)
        width += (*text & 0xc0) == 0x80;
    return width;
}

static void put_reading(struct screen *screen, const char *style, const char *name,
                        const char *value, const char *unit, const char *detail)
{
    put(screen, style, "%-14s %*s %-*s %s", name, padded(value, 8), value, padded(unit, 17), unit,
        detail);
}

static void put_numbers(struct screen *screen, const json_t *glance)
{
    const json_t *status = json_object_get(glance, "status");
    const json_t *readings = json_object_get(glance, "readings");
    const char *style = json_get_flag(glance, "connected") ? PLAIN : FAINT;
    char detail[128] = "not armed";
    if (json_get_flag(status, "armed"))
        snprintf(detail, sizeof detail, "holding %.4g pA", json_get_number(status, "holding_pa"));
    put_reading(screen, style, "V", numeral_of(json_get_number(status, "v_mv")).text, "mV", detail);
    for (size_t i = 0; i < json_array_size(readings); i++) {
        const json_t *reading = json_array_get(readings, i);
        put_reading(screen, style, json_get_text(reading, "name"), json_get_text(reading, "value"),
                    json_get_text(reading, "unit"), json_get_text(reading, "detail"));
    }
    const json_t *timing = json_object_get(status, "timing");
    const json_t *lateness = json_object_get(timing, "lateness_us");
    snprintf(detail, sizeof detail, "worst %.20s µs, %" PRId64 " ticks missed",
             numeral_of(json_get_number(lateness, "max")).text, json_get_integer(timing, "missed"));
    double p99_us = json_get_number(lateness, "p99");
    put_reading(screen, style, "Lateness, 99%", numeral_of(p99_us).text, "µs",
                isfinite(p99_us) ? detail : "");
}

static void put_run(struct screen *screen, const json_t *run)
{
    const json_t *checks = json_object_get(run, "health"),
                 *warnings = json_object_get(run, "warnings");
    const json_t *check = json_array_get(checks, json_array_size(checks) - 1);
    if (check)
        put(screen, PLAIN, "%-14s %s mV, %s MΩ, %s pF", "Test pulse",
            numeral_of(json_get_number(check, "resting_mv")).text,
            numeral_of(json_get_number(check, "resistance_mohm")).text,
            numeral_of(json_get_number(check, "capacitance_pf")).text);
    if (isfinite(json_get_number(run, "optimum")))
        put_reading(screen, PLAIN, "Optimal gain", numeral_of(json_get_number(run, "optimum")).text,
                    "", "");
    put(screen, PLAIN, " ");
    if (*json_get_text(run, "outcome"))
        put(screen, BOLD, "%s", json_get_text(run, "outcome"));
    for (size_t i = json_array_size(warnings); i-- > 0;)
        put(screen, PLAIN, "! %s", json_string_value(json_array_get(warnings, i)));
}

bool screen_open(void)
{
    const char *terminal = getenv("TERM");
    if (!isatty(STDOUT_FILENO) || (terminal && strcmp(terminal, "dumb") == 0))
        return false;
    fputs("\033[2J", stdout);
    return true;
}

void screen_draw(const json_t *glance)
{
    struct winsize size = {0};
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_col < 2)
        size = (struct winsize){.ws_col = 80, .ws_row = 24};
    struct screen screen = {size.ws_col, size.ws_row - 1};
    const json_t *status = json_object_get(glance, "status"), *run = json_object_get(glance, "run");
    bool connected = json_get_flag(glance, "connected");
    fputs("\033[H", stdout);
    if (*json_get_text(glance, "fault"))
        put(&screen, ALARM, "FAULT: %s", json_get_text(glance, "fault"));
    if (connected)
        put(&screen, BOLD, "%s  %s", json_get_text(status, "state"),
            json_get_text(glance, "doing"));
    else
        put(&screen, CAUTION, "%s", json_get_text(glance, "problem"));
    put(&screen, FAINT, "%s  %s  (Ctrl-C ends only this monitor)", json_get_text(status, "device"),
        json_get_text(run, "protocol"));
    put(&screen, PLAIN, " ");
    put_progress(&screen, "Block", json_get_number(status, "block_progress"));
    put_progress(&screen, "Run", json_get_number(status, "progress"));
    put(&screen, PLAIN, " ");
    put_numbers(&screen, glance);
    put_run(&screen, run);
    fputs("\033[J", stdout);
}

static void log_news(const json_t *run, const json_t *old_run)
{
    const json_t *warnings = json_object_get(run, "warnings"),
                 *old = json_object_get(old_run, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        bool told = false;
        for (size_t j = 0; j < json_array_size(old); j++)
            told |= json_equal(json_array_get(warnings, i), json_array_get(old, j));
        if (!told)
            output_note("warning: %s", json_string_value(json_array_get(warnings, i)));
    }
    const char *outcome = json_get_text(run, "outcome");
    if (*outcome && !json_text_is(old_run, "outcome", outcome))
        output_line("%s", outcome);
}

static void describe(struct buffer *line, const json_t *glance)
{
    const json_t *status = json_object_get(glance, "status");
    const json_t *readings = json_object_get(glance, "readings");
    const char *doing = json_get_text(glance, "doing");
    buffer_printf(line, "%s%s%s", json_get_text(status, "state"), *doing ? ", " : "", doing);
    if (json_text_is(status, "state", "running"))
        buffer_printf(line, " | %.0f%% of the run", 100 * json_get_number(status, "progress"));
    buffer_printf(line, " | V %s mV", numeral_of(json_get_number(status, "v_mv")).text);
    if (!json_is_object(json_object_get(glance, "estimate")))
        return;
    for (size_t i = 0; i < json_array_size(readings); i++) {
        const json_t *reading = json_array_get(readings, i);
        buffer_printf(line, " | %s %s %s", json_get_text(reading, "name"),
                      json_get_text(reading, "value"), json_get_text(reading, "unit"));
        if (*json_get_text(reading, "detail"))
            buffer_printf(line, " (%s)", json_get_text(reading, "detail"));
    }
    buffer_printf(line, " | %" PRId64 " ticks missed",
                  json_get_integer(json_object_get(status, "timing"), "missed"));
}

void screen_log(const json_t *glance, const json_t *previous)
{
    log_news(json_object_get(glance, "run"), json_object_get(previous, "run"));
    struct buffer line = {0};
    if (*json_get_text(glance, "fault"))
        buffer_printf(&line, "FAULT: %s | ", json_get_text(glance, "fault"));
    if (json_get_flag(glance, "connected"))
        describe(&line, glance);
    else
        buffer_puts(&line, json_get_text(glance, "problem"));
    struct tm now;
    localtime_r(&(time_t){time(NULL)}, &now);
    output_line("%02d:%02d:%02d %s", now.tm_hour, now.tm_min, now.tm_sec, line.data);
    buffer_free(&line);
}
