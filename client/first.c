/* The client layer starts here. */
#include <mclab/status.h>
