/* The dashboard's files. The build turns cli/web/ into this table; see cmake/Embed.cmake. */
#ifndef MCL_CLI_CONTROL_ASSETS_H
#define MCL_CLI_CONTROL_ASSETS_H

#include <stddef.h>

typedef struct cli_asset {
    const char *path; /* such as "/views/keys.js"; NULL ends the table */
    const char *media_type;
    const unsigned char *data;
    size_t size;
} cli_asset;

extern const cli_asset cli_assets[];

#endif
