/* The harness layer starts here. */
#include <mclab/status.h>
