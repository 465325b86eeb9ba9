/* The environment of a command that runs beside a cluster. */
#ifndef MCL_CLI_ENVIRONMENT_H
#define MCL_CLI_ENVIRONMENT_H

/* A copy of ours with MCLAB_SERVERS, MCLAB_CONTROL, MCLAB_TLS_CA unless that is NULL, and `more`,
 * which is NULL or a list of "NAME=value" that ends with NULL. Returns NULL if memory ran out. */
char **cli_environment_make(const char *servers, const char *control, const char *tls_ca,
                            const char *const *more);

/* NULL is ignored. */
void cli_environment_free(char **environment);

#endif
