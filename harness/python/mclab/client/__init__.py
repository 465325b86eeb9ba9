"""mclab.Client, from the bottom up.

    values.py    Python objects to bytes and flags, and back
    options.py   pools and their options
    nodes.py     the C client's lifetime, and everything about its nodes
    client.py    operations on keys
"""
