#include "common/os/far_end.h"
