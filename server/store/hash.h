/* xxHash, compiled in from its header. */
#ifndef MCL_STORE_HASH_H
#define MCL_STORE_HASH_H

#ifndef __clang_analyzer__
#define XXH_INLINE_ALL
#else
#define XXH_STATIC_LINKING_ONLY /* the analyser checks our code, not the library's */
#endif
#include <xxhash.h>

#endif
