"""mclab/schedule.h and mclab/explore.h"""

import ctypes
import enum
from typing import Annotated

from mclab._native.declare import (boolean, enum_t, enumeration, function, pointer, size_t, string,
                                   struct, uint32, uint64)

MESSAGE_SIZE = 2048
SYMPTOM_SIZE = 64


@struct("mcl_schedule_info")
class ScheduleInfo(ctypes.Structure):
    size: size_t
    commands: uint64
    steps: uint32
    struck: uint32
    running: boolean
    text: Annotated[bytes, ctypes.c_char * 1024]


@enumeration("MCL_RUN_")
class Outcome(enum.IntEnum):
    PASSED = 0
    FAILED = 1
    TIMED_OUT = 2
    CANCELLED = 3


@struct("mcl_run")
class Run(ctypes.Structure):
    job: uint32
    schedule: string
    timeout_ms: uint32
    moves_clock: boolean
    wants_senders: boolean
    number: uint32
    waiting: uint32
    found: uint32
    message: Annotated[bytes, ctypes.c_char * MESSAGE_SIZE]
    symptom: Annotated[bytes, ctypes.c_char * SYMPTOM_SIZE]


@struct("mcl_explore_options")
class ExploreOptions(ctypes.Structure):
    size: size_t
    run: pointer
    context: pointer
    clusters: pointer
    jobs: uint32
    budget: uint32
    timeout_ms: uint32
    faults: string
    accept: string
    test: string
    replay_before: string
    replay_after: string
    history_prefix: string


@struct("mcl_exploration")
class Exploration(ctypes.Structure):
    count: size_t
    items: pointer
    runs: uint32
    explored: boolean
    complete: boolean
    failed: boolean
    text: string
    json: string


TestRunner = ctypes.CFUNCTYPE(ctypes.c_uint, ctypes.c_void_p, ctypes.c_void_p)

function("mcl_cluster_start_schedule", enum_t, pointer, string, pointer, pointer)
function("mcl_cluster_end_schedule", enum_t, pointer, pointer)
function("mcl_cluster_get_schedule", enum_t, pointer, pointer, pointer)
function("mcl_cluster_name_sender", enum_t, pointer, string, pointer)
function("mcl_cluster_hurry_client", enum_t, pointer, pointer)
function("mcl_explore_check_options", enum_t, pointer, pointer)
function("mcl_explore", enum_t, pointer, pointer, pointer)
function("mcl_exploration_free", None, pointer)
