/* A lesson's life: its title, scenes, pauses and ending. */
#include "cli/lessons/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

#include "cli/args.h"
#include "cli/subcommands.h"
#include "common/error.h"
#include "control/control.h"

enum {
    METER_WIDTH = 30,
    CONTROL_C = 3,
    CONTROL_D = 4
};

static int read_key(void)
{
    char keys[16]; /* an arrow key is several bytes */
    return read(STDIN_FILENO, keys, sizeof keys) > 0 ? keys[0] : EOF;
}

/* From a pipe, a line stands for a key. */
static int read_line(void)
{
    int first = getchar();
    for (int c = first; c != '\n' && c != EOF;)
        c = getchar();
    return first;
}

static void pause_if_stepping(cli_stage *stage, const char *next)
{
    if (!stage->dashboard)
        return;
    struct termios cooked;
    bool terminal = tcgetattr(STDIN_FILENO, &cooked) == 0;
    if (terminal) {
        /* Ctrl-C arrives as a key too, so that the terminal is always put back. */
        struct termios raw = cooked;
        raw.c_lflag &= ~(tcflag_t)(ICANON | ECHO | ISIG);
        raw.c_cc[VMIN] = 1;
        raw.c_cc[VTIME] = 0;
        tcsetattr(STDIN_FILENO, TCSANOW, &raw);
    }
    cli_line("\n" CLI_DIM "[dashboard: %s   any key: %s   q: quit]", control_url(stage->dashboard),
             next);
    fflush(stdout);
    int key = terminal ? read_key() : read_line();
    if (terminal)
        tcsetattr(STDIN_FILENO, TCSANOW, &cooked);
    stage->stop_requested = key == 'q' || key == CONTROL_C || key == CONTROL_D;
    if (stage->stop_requested)
        longjmp(stage->exit, 1);
}

void cli_scene(cli_stage *stage, const char *title)
{
    pause_if_stepping(stage, stage->scenes ? "go on" : "start");
    cli_line("\n" CLI_BOLD "%d. %s " CLI_DIM "%s", ++stage->scenes, title,
             cli_repeat(CLI_RULE, CLI_COLUMNS - 4 - (int)strlen(title)).text);
}

void cli_say(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    putchar('\n');
    cli_paragraph_v(0, format, arguments);
    va_end(arguments);
}

void cli_meter(const char *name, const char *colour, double part, double whole, const char *format,
               ...)
{
    char remark[CLI_COLUMNS];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(remark, sizeof remark, format, arguments);
    va_end(arguments);
    cli_line("  %-19s %s%s" CLI_PLAIN " %s", name, colour, cli_bar(part, whole, METER_WIDTH).text,
             remark);
}

mcl_status cli_must(cli_stage *stage, mcl_status status)
{
    if (status >= MCL_INVALID)
        longjmp(stage->exit, 1);
    return status;
}

void cli_expect(cli_stage *stage, bool holds, const char *claim)
{
    if (!holds)
        cli_must(stage, mcl_fail(&stage->error, MCL_INVALID, "expected that %s", claim));
}

void *cli_scratch(cli_stage *stage, size_t size)
{
    size_t slot = 0;
    while (slot + 1 < CLI_STAGE_BLOCKS && stage->blocks[slot])
        slot++;
    cli_expect(stage, !stage->blocks[slot], "a lesson needs few blocks of memory");
    stage->blocks[slot] = calloc(1, size);
    cli_expect(stage, stage->blocks[slot], "there is memory for the lesson");
    return stage->blocks[slot];
}

static void drop_clients(cli_stage *stage)
{
    for (size_t i = 0; i < CLI_STAGE_CLIENTS; i++) {
        mcl_client_destroy(stage->clients[i]);
        stage->clients[i] = NULL;
    }
    mcl_clock_destroy(stage->client_clock);
    stage->client_clock = NULL;
}

static void start_client_clock(cli_stage *stage)
{
    cli_expect(stage, mcl_clock_create(&stage->client_clock) == MCL_OK,
               "there is memory for a clock");
    mcl_clock_freeze(stage->client_clock, true);
}

void cli_start_over(cli_stage *stage)
{
    drop_clients(stage);
    cli_must(stage, mcl_cluster_reset(stage->cluster, &stage->error));
    start_client_clock(stage);
}

/* It stays on its port, so that an open page carries on, unless another program is quicker. */
static mcl_status move_dashboard(cli_stage *stage)
{
    control_options options = {0};
    if (stage->dashboard)
        options.port = (uint16_t)strtoul(strrchr(control_url(stage->dashboard), ':') + 1, NULL, 10);
    control_stop(stage->dashboard);
    if (control_start(stage->cluster, &options, &stage->dashboard, NULL) == MCL_OK)
        return MCL_OK;
    return control_start(stage->cluster, NULL, &stage->dashboard, &stage->error);
}

void cli_new_cluster(cli_stage *stage, uint32_t nodes, mcl_server_options server)
{
    drop_clients(stage);
    server.size = sizeof server;
    mcl_cluster_options options = {
        .size = sizeof options, .nodes = nodes, .frozen = true, .server = &server};
    mcl_cluster *old = stage->cluster, *new;
    cli_must(stage, mcl_cluster_start(&options, &new, &stage->error));
    stage->cluster = new;
    stage->nodes = nodes;
    mcl_status status = stage->step ? move_dashboard(stage) : MCL_OK;
    mcl_cluster_stop(old);
    cli_must(stage, status);
    start_client_clock(stage);
}

/* False if the lesson ended early. */
static bool perform(cli_stage *stage, const cli_lesson *lesson)
{
    if (setjmp(stage->exit))
        return false;
    cli_line(CLI_BOLD "%s" CLI_PLAIN ": %s", lesson->name, lesson->summary);
    lesson->run(stage);
    cli_say(CLI_BOLD "Read next: " CLI_ACCENT "%s" CLI_PLAIN ", for %s.", lesson->source,
            lesson->source_shows);
    pause_if_stepping(stage, "finish");
    return true;
}

int cli_stage_run(const cli_lesson *lesson, bool step)
{
    cli_stage stage = {.step = step};
    bool finished = perform(&stage, lesson) || stage.stop_requested;
    drop_clients(&stage);
    control_stop(stage.dashboard);
    mcl_cluster_stop(stage.cluster);
    mcl_buffer_free(&stage.request);
    for (size_t i = 0; i < CLI_STAGE_BLOCKS; i++)
        free(stage.blocks[i]);
    fflush(stdout);
    return finished ? CLI_OK : cli_failure("lab", "%s: %s", lesson->name, stage.error.message);
}
