/* The dashboard's files. The build turns control/web/ into this table; see cmake/Embed.cmake. */
#ifndef MCL_CONTROL_ASSETS_H
#define MCL_CONTROL_ASSETS_H

#include <stddef.h>

typedef struct control_asset {
    const char *path; /* such as "/views/keys.js"; NULL ends the table */
    const char *media_type;
    const unsigned char *data;
    size_t size;
} control_asset;

extern const control_asset control_assets[];

#endif
