/* The subcommands of `mclab`, one file each. argv[0] is the subcommand's own name. */
#ifndef MCL_CLI_SUBCOMMANDS_H
#define MCL_CLI_SUBCOMMANDS_H

enum {
    CLI_OK = 0,
    CLI_FAILED = 1,
    CLI_USAGE = 2
};

int cli_up(int argc, char **argv);
int cli_run(int argc, char **argv);
int cli_explore(int argc, char **argv);
int cli_ctl(int argc, char **argv);
int cli_view(int argc, char **argv);
int cli_shell(int argc, char **argv);
int cli_where(int argc, char **argv);
int cli_lab(int argc, char **argv);
int cli_plan(int argc, char **argv);
int cli_bench(int argc, char **argv);

#endif
