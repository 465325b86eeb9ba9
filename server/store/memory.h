#include "common/os/memory.h"
