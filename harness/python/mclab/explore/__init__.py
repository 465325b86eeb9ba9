"""pytest --mclab-explore and --mclab-schedule. The search itself is in the C library.

    plugin.py    the options, and what happens to each test
    reruns.py    running a test again, unseen by the rest of pytest
    search.py    the call into C
    stage.py     the cluster, and one run of a test's body under a schedule
    clients.py   making cache clients forget the last run
    senders.py   which line sent a command
    summary.py   the report
"""
