#include "lib/recording/part.h"

#include <string.h>

#include "lib/base/mem.h"

/* A block that has begun, and where its spikes messages lie. */
struct open_block {
    json_t *start;   /* borrowed from the events; NULL for none */
    size_t position; /* in the events, where its block_end belongs */
    int64_t from_offset, to_offset;
};

struct scan {
    struct part *part;
    struct open_block current;
    struct open_block *unended;
    size_t unended_count, unended_capacity;
    int64_t last_tick;       /* of any event */
    int64_t damaged_at_rows; /* the reader's count when rows were last read */
    bool ended, headless;
};

static json_t *parse(const struct record *record)
{
    return json_loadb(record->payload, record->size, 0, NULL);
}

static json_t *made_event(const char *kind, const json_t *run_start, int64_t tick)
{
    return json_pack("{sO*sssO*sO*sIsssb}", "version", json_object_get(run_start, "version"),
                     "topic", "event", "daemon", json_object_get(run_start, "daemon"), "run",
                     json_object_get(run_start, "run"), "tick", (json_int_t)tick, "event", kind,
                     "recovered", true);
}

static void copy_member(json_t *to, const json_t *from, const char *key)
{
    json_t *member = json_object_get(from, key);
    json_object_set(to, key, member ? member : json_null());
}

static void leave_unended(struct scan *scan, int64_t offset)
{
    if (!scan->current.start)
        return;
    scan->current.position = json_array_size(scan->part->events);
    scan->current.to_offset = offset;
    scan->unended = mem_reserve(scan->unended, &scan->unended_capacity, scan->unended_count + 1,
                                sizeof *scan->unended);
    scan->unended[scan->unended_count++] = scan->current;
    scan->current.start = NULL;
}

static void take_event(struct scan *scan, json_t *event, int64_t offset)
{
    bool is_start = json_text_is(event, "event", "run_start");
    if (is_start != !json_array_size(scan->part->events)) {
        scan->headless |= !is_start;
        return;
    }
    if (json_text_is(event, "event", "block_start")) {
        leave_unended(scan, offset);
        scan->current = (struct open_block){.start = event, .from_offset = offset};
    } else if (json_text_is(event, "event", "block_end")) {
        if (json_get_integer(event, "block") != json_get_integer(scan->current.start, "block"))
            leave_unended(scan, offset);
        scan->current.start = NULL;
    } else if (json_text_is(event, "event", "run_end")) {
        leave_unended(scan, offset);
        scan->ended = true;
    }
    scan->last_tick = MAX_OF(scan->last_tick, json_get_integer(event, "tick"));
    json_array_append(scan->part->events, event);
}

static void take_message(struct scan *scan, const struct record *record, int64_t offset)
{
    /* An hour has 720,000 spikes messages, and only those of an unended block are needed. */
    static const char mark[] = "\"event\"";
    if (!memmem(record->payload, record->size, mark, sizeof mark - 1))
        return;
    json_t *message = parse(record);
    if (*json_get_text(message, "event"))
        take_event(scan, message, offset);
    json_decref(message);
}

static void take_rows(struct scan *scan, const struct journal_reader *reader, int64_t first_tick)
{
    struct part *part = scan->part;
    if (first_tick > part->ticks) {
        part->gaps =
            mem_reserve(part->gaps, &part->gap_capacity, part->gap_count + 1, sizeof *part->gaps);
        part->gaps[part->gap_count++] =
            (struct gap){(int32_t)part->ticks, (int32_t)(first_tick - part->ticks),
                         reader->damaged_bytes > scan->damaged_at_rows};
    }
    part->ticks = reader->next_tick;
    scan->damaged_at_rows = reader->damaged_bytes;
}

/* Stops at a missing span: what follows it would pass the gap off as silence. */
static void gather_spikes(struct journal_reader *reader, const struct open_block *block,
                          json_t *end)
{
    journal_seek(reader, block->from_offset);
    struct record record;
    while (reader->offset < block->to_offset && journal_next(reader, &record)) {
        json_t *message = record.kind == RECORD_MESSAGE ? parse(&record) : NULL;
        if (json_is_array(json_object_get(message, "output_ns")) &&
            json_is_integer(json_object_get(message, "from_ns")) &&
            json_get_integer(message, "block") == json_get_integer(end, "block") &&
            json_get_integer(message, "from_ns") == json_get_integer(end, "duration_ns")) {
            json_array_extend(json_object_get(end, "output_ns"),
                              json_object_get(message, "output_ns"));
            json_put_integer(end, "duration_ns", json_get_integer(message, "to_ns"));
            json_put_integer(end, "tick", json_get_integer(message, "tick"));
            copy_member(end, message, "na_pc");
            copy_member(end, message, "channel_na_pc");
            copy_member(end, message, "limit_ns");
        }
        json_decref(message);
    }
}

static void end_block(struct journal_reader *reader, struct part *part,
                      const struct open_block *block, bool is_at_end)
{
    int64_t start_tick = json_get_integer(block->start, "tick");
    json_t *end = made_event("block_end", json_array_get(part->events, 0), start_tick);
    static const char *const kept[] = {"block", "step", "kind", "gain", "measure_tick"};
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        copy_member(end, block->start, kept[i]);
    json_object_update_new(
        end, json_pack("{sIsis[]snsnsisnsbss}", "start_tick", (json_int_t)start_tick, "duration_ns",
                       0, "output_ns", "na_pc", "channel_na_pc", "limit_ns", 0, "timing", "valid",
                       false, "reason",
                       is_at_end ? "the recording breaks off during this block"
                                 : "the end of this block is missing from the journal"));
    gather_spikes(reader, block, end);
    if (is_at_end)
        json_put_integer(end, "tick", MAX_OF(json_get_integer(end, "tick"), part->ticks));
    json_array_insert_new(part->events, block->position, end);
}

static void end_run(struct part *part, int64_t tick)
{
    json_int_t missed = 0;
    for (size_t i = 0; i < part->gap_count; i++)
        missed += part->gaps[i].damaged ? 0 : part->gaps[i].count;
    json_t *end = made_event("run_end", json_array_get(part->events, 0), tick);
    json_object_update_new(
        end, json_pack("{sbsss{sIsIsnsn}}", "completed", false, "reason",
                       "the recording breaks off, as it does after a crash, a power cut or a full "
                       "disk",
                       "timing", "ticks", (json_int_t)tick, "missed", missed, "lateness_us",
                       "read_to_write_us"));
    json_array_append_new(part->events, end);
}

static void warn_of_damage(struct part *part, int64_t tick)
{
    long long lost = 0;
    for (size_t i = 0; i < part->gap_count; i++)
        lost += part->gaps[i].damaged ? part->gaps[i].count : 0;
    json_t *warning = made_event("warning", json_array_get(part->events, 0), tick);
    json_object_set_new(warning, "message",
                        json_sprintf("%lld bytes of the journal were damaged. Events may be "
                                     "missing, and %lld ticks inside the recording were lost; the "
                                     "NWB file lists those in /intervals/invalid_times",
                                     (long long)part->damaged_bytes, lost));
    json_array_append_new(part->events, warning);
}

static void mend(struct journal_reader *reader, struct scan *scan)
{
    struct part *part = scan->part;
    int64_t end_offset = reader->offset;
    leave_unended(scan, end_offset);
    /* Last first, so that an insertion moves no position that is still needed. */
    for (size_t i = scan->unended_count; i--;)
        end_block(reader, part, &scan->unended[i],
                  !scan->ended && scan->unended[i].to_offset == end_offset);
    int64_t tick = MAX_OF(part->ticks, scan->last_tick);
    if (part->damaged_bytes)
        warn_of_damage(part, tick);
    if (!scan->ended)
        end_run(part, tick);
}

bool part_scan(struct journal_reader *reader, struct part *part, struct error *error)
{
    *part = (struct part){0};
    if (!journal_rewind(reader, error))
        return false;
    part->events = json_array();
    struct scan scan = {.part = part};
    struct record record;
    for (int64_t offset = reader->offset; journal_next(reader, &record); offset = reader->offset)
        if (record.kind == RECORD_ROWS)
            take_rows(&scan, reader, record.number);
        else if (record.kind == RECORD_MESSAGE)
            take_message(&scan, &record, offset);
    part->damaged_bytes = reader->damaged_bytes;
    bool started = json_array_size(part->events);
    if (started)
        mend(reader, &scan);
    free(scan.unended);
    bool ok = true;
    if (reader->read_errno)
        ok = error_failed(error, "cannot be read: %s", strerror(reader->read_errno));
    else if (!started && (scan.headless || part->ticks || part->damaged_bytes))
        ok = error_input(error, "the record of the run's settings is damaged, and the rest has no "
                                "meaning without it");
    if (!ok)
        part_free(part);
    return ok;
}

void part_free(struct part *part)
{
    json_decref(part->events);
    free(part->gaps);
    *part = (struct part){0};
}
