/* Asks the person at the terminal for a line: with editing keys and a history if the build has
 * libedit, and otherwise with the terminal's own editing. */
#ifndef MCL_CLI_SHELL_PROMPT_H
#define MCL_CLI_SHELL_PROMPT_H

void cli_prompt_prepare(void);

/* Returns the line without its end, for the caller to free, or NULL at the end of the input. */
char *cli_prompt(const char *prompt);

#endif
