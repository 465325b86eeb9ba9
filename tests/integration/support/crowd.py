"""A cluster with a million items, and a client that keeps storing more."""

import contextlib
import threading

from support.up import Up

ITEMS = 1_000_000
BATCH = 10_000
PREFIXES = [b":1:cart", b":1:user:profile", b"views/products", b"session"]


def batch(first):
    return b"".join(b"set %s:%d 0 0 20 noreply\r\n%20d\r\n" % (PREFIXES[number % 4], number, number)
                    for number in range(first, first + BATCH))


@contextlib.contextmanager
def crowded_cluster():
    """The client streams without waiting for replies, so the cluster always has a backlog."""
    with Up("--memory", 128) as up:
        for node in range(3):
            with up.connect(node) as wire:
                for first in range(node * BATCH, ITEMS, 3 * BATCH):
                    wire.send(batch(first))
                wire.ask("mn")
        more = [batch(first) for first in range(ITEMS, ITEMS + 10 * BATCH, BATCH)]
        done = threading.Event()

        def stream():
            with up.connect(0) as wire:
                while not done.is_set():
                    for request in more:
                        wire.send(request)

        client = threading.Thread(target=stream)
        client.start()
        try:
            yield up
        finally:
            done.set()
            client.join()
