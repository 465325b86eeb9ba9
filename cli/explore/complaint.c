#include "cli/explore/complaint.h"

#include <ctype.h>
#include <sys/wait.h>

#include "common/bytes.h"

enum {
    TAIL_SIZE = 32 * 1024,
    LINES_KEPT = 5,
    LINE_SIZE = 300
};

/* Most languages indent the frames of a stack trace, and not the error itself. */
static bool is_detail(mcl_bytes line)
{
    bool has_words = false;
    for (size_t i = 0; i < line.size; i++)
        has_words |= isalnum((unsigned char)line.data[i]) || line.data[i] & 0x80;
    return !has_words || line.data[0] == '\t' || mcl_bytes_start_with(line, MCL_LITERAL("  ")) ||
           mcl_bytes_start_with(line, MCL_LITERAL("Traceback (")) ||
           mcl_bytes_start_with(line, MCL_LITERAL("Node.js v"));
}

static bool ends_with(mcl_bytes word, const char *ending)
{
    size_t size = strlen(ending);
    return word.size >= size && mcl_bytes_is(mcl_bytes_skip(word, word.size - size), ending);
}

/* Sets *name to the line's first word such as "ConnectionError", if it has one. */
static void find_error_name(mcl_bytes line, mcl_bytes *name)
{
    while (line.size) {
        mcl_bytes word = {line.data, 0};
        while (word.size < line.size && isalnum((unsigned char)line.data[word.size]))
            word.size++;
        if (ends_with(word, "Error") || ends_with(word, "Exception") ||
            mcl_bytes_is(word, "panic")) {
            *name = word;
            return;
        }
        line = mcl_bytes_skip(line, MCL_MAX(word.size, 1));
    }
}

/* Returns how many lines it put in `kept`: the last ones, oldest first. */
static size_t pick_lines(mcl_bytes text, bool with_details, mcl_bytes kept[LINES_KEPT])
{
    size_t count = 0;
    while (text.size) {
        mcl_bytes line = mcl_bytes_take_until(&text, '\n');
        line.size -= ends_with(line, "\r");
        if (line.size == 0 || (!with_details && is_detail(line)))
            continue;
        if (count == LINES_KEPT)
            memmove(kept, kept + 1, --count * sizeof *kept);
        kept[count++] = line;
    }
    return count;
}

void cli_read_complaint(FILE *output, int status, bool timed_out, mcl_run *run)
{
    char tail[TAIL_SIZE];
    if (fseek(output, -TAIL_SIZE, SEEK_END) != 0)
        fseek(output, 0, SEEK_SET);
    mcl_bytes text = {tail, fread(tail, 1, sizeof tail, output)}, lines[LINES_KEPT], name = {"", 0};
    size_t count = pick_lines(text, false, lines), used = 0;
    count = count ? count : pick_lines(text, true, lines);
    for (size_t i = 0; i < count; i++) {
        find_error_name(lines[i], &name);
        used += (size_t)snprintf(run->message + used, sizeof run->message - used, "%.*s\n",
                                 (int)MCL_MIN(lines[i].size, LINE_SIZE), lines[i].data);
    }

    char *end = run->message + used;
    size_t room = sizeof run->message - used;
    if (timed_out)
        snprintf(end, room, "(killed after %.1f s)", run->timeout_ms / 1000.0);
    else if (WIFSIGNALED(status))
        snprintf(end, room, "(killed by signal %d)", WTERMSIG(status));
    else
        snprintf(end, room, "(exit code %d)", WEXITSTATUS(status));

    if (mcl_bytes_is(name, "AssertionError"))
        name.size = 0;
    if (name.size || !WIFEXITED(status) || WEXITSTATUS(status) != 1)
        snprintf(run->symptom, sizeof run->symptom, "%d %.*s", status, (int)name.size, name.data);
}
