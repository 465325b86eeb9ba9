#include "cli/lessons/board.h"

#include <stdio.h>

#define STEP_AND_REPLY "  %-28s%s%-15s"

cli_board cli_board_start(cli_stage *stage, const char *key)
{
    char nodes[CLI_STAGE_NODES * 16] = "", *end = nodes;
    for (uint32_t node = 0; node < stage->nodes; node++)
        end += sprintf(end, "node %-5u", node);
    cli_line("\n" CLI_DIM STEP_AND_REPLY "%s", "step", "", "reply", nodes);
    return (cli_board){stage, key, ""};
}

void cli_board_row(const cli_board *board, const char *reply, const char *format, ...)
{
    char step[CLI_COLUMNS], nodes[CLI_STAGE_NODES * 32] = "", *end = nodes;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(step, sizeof step, format, arguments);
    va_end(arguments);

    for (uint32_t node = 0; node < board->stage->nodes; node++) {
        cli_copy copy = cli_peek(board->stage, node, board->key);
        bool held = copy.held && !copy.about.dead;
        bool away = cli_node(board->stage, node).state != MCL_NODE_UP;
        const char *colour = strcmp(copy.text, board->latest) == 0 ? CLI_GOOD : CLI_BAD;
        char cell[sizeof copy.text + 2];
        snprintf(cell, sizeof cell, away ? "(%s)" : " %s", held ? copy.text : "-");
        end += sprintf(end, "%s%-10s", held ? colour : CLI_DIM, cell);
    }
    cli_line(STEP_AND_REPLY "%s", step, strstr(reply, "STALE") ? CLI_BAD : "", reply, nodes);
}

void cli_board_set(cli_board *board, mcl_client *client, const char *who, const char *value)
{
    cli_must(board->stage, mcl_client_set(client, mcl_text(board->key), mcl_text(value), NULL,
                                          &board->stage->error));
    board->latest = value;
    cli_board_row(board, "stored", "%sset %s %s", who, board->key, value);
}

void cli_board_get(const cli_board *board, mcl_client *client, const char *who,
                   const char *expected)
{
    cli_stage *stage = board->stage;
    mcl_value value;
    cli_must(stage, mcl_client_get(client, mcl_text(board->key), NULL, &value, &stage->error));
    bool as_expected = expected ? value.data && !strcmp(value.data, expected) : !value.data;
    mcl_value_release(&value);

    char text[CLI_COLUMNS];
    snprintf(text, sizeof text, "the get gives %s", expected ? expected : "a miss");
    cli_expect(stage, as_expected, text);
    snprintf(text, sizeof text, "%s%s", expected ? expected : "miss",
             expected && strcmp(expected, board->latest) != 0 ? "  STALE" : "");
    cli_board_row(board, text, "%sget %s", who, board->key);
}

void cli_board_cut(const cli_board *board, uint32_t node)
{
    cli_act(board->stage, node, MCL_ACTION_PARTITION);
    cli_board_row(board, "", "node %u is cut off", node);
}

void cli_board_heal(const cli_board *board, uint32_t node, mcl_client *client)
{
    cli_act(board->stage, node, MCL_ACTION_HEAL);
    if (client)
        cli_must(board->stage, mcl_client_recover(client, &board->stage->error));
    cli_board_row(board, "", client ? "node %u heals and rejoins" : "node %u heals", node);
}

size_t cli_board_anomalies(const cli_board *board, bool explain)
{
    cli_stage *stage = board->stage;
    mcl_report *report;
    cli_must(stage, mcl_history_check(mcl_cluster_history(stage->cluster), &report, &stage->error));
    size_t count = report->count;
    if (explain && count > 0) {
        cli_say("The checker, which sees only what the nodes did, finds %zu %s. The first:", count,
                count == 1 ? "anomaly" : "anomalies");
        putchar('\n');
        cli_paragraph(2, CLI_BAD "%s:" CLI_PLAIN " %s", report->items[0]->kind,
                      report->items[0]->explanation);
    }
    mcl_report_free(report);
    return count;
}
