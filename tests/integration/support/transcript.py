"""All that a server says to a script of requests, which need not be well formed."""

import contextlib
import re
import socket
import threading

from support import packets
from support.programs import DEADLINE_S

LAST_PACKET = packets.request(packets.Op.NOOP, opaque=0xE0F0E0F0)
HUNG_UP = {False: b"<hung up>", True: b"\x81\xff" + bytes(22)}  # as a line, and as a packet


def transcript(server, script):
    """Send the script on a new connection, and return the replies.

    A marker follows the script, and its answer ends the transcript, as does a hang-up. A broken
    script may take the marker for part of a value, so more are sent until one is answered.
    """
    binary = script.startswith(b"\x80")
    marker = LAST_PACKET if binary else b"version\r\n"
    answer = b"\x81" + LAST_PACKET[1:] if binary else b"VERSION "
    heard, done = bytearray(), threading.Event()
    with socket.create_connection(server.address, DEADLINE_S) as connection:
        def send():
            with contextlib.suppress(OSError):
                connection.sendall(script + marker)
                while not done.wait(0.02):
                    connection.sendall(marker * 10000)

        sender = threading.Thread(target=send)
        sender.start()
        try:
            while answer not in heard and (data := connection.recv(1 << 20)):
                heard += data
        except ConnectionResetError:
            pass
        finally:
            done.set()
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            sender.join()
    return bytes(heard.partition(answer)[0] if answer in heard else heard + HUNG_UP[binary])


def _round_time(match):
    seconds = int(match[2])
    if seconds > 2**31:  # memcached shows a TTL that has passed as an unsigned number
        seconds = 0
    return match[1] + b"%d" % (seconds if seconds == -1 else round(seconds, -2))


def comparable(server, script):
    """The transcript as a list of replies, with times rounded to 100 s: clocks differ."""
    heard = transcript(server, script)
    if heard.startswith(b"\x81"):
        return packets.replies(heard)
    return [re.sub(rb"( [tl]| la=| exp=)(-?\d+)\b", _round_time, line)
            if line[:3] in (b"HD ", b"VA ", b"ME ") else line for line in heard.split(b"\r\n")]
