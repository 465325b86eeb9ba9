/* The server layer starts here. */
#include <mclab/status.h>
