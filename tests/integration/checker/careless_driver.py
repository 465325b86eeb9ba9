"""A driver as a user might write one, for a client that never fails over and keeps a connection
that has timed out."""

import socket
import sys

host, port = sys.argv[1].split(",")[0].split(":")
connection = socket.create_connection((host, int(port)), 0.5)

for line in sys.stdin:
    command, key, *value = line.split()
    try:
        if command == "set":
            connection.sendall(f"set {key} 0 0 {len(value[0])}\r\n{value[0]}\r\n".encode())
        else:
            connection.sendall(f"{command} {key}\r\n".encode())
        reply = connection.recv(1000).decode().split("\r\n")
        answer = {"STORED": "stored", "END": "miss"}.get(reply[0]) or f"hit {reply[1]}"
    except (OSError, IndexError) as cause:
        answer = f"error: {cause}"
    print(answer, flush=True)
