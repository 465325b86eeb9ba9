"""Puts memcached clients through failover scenarios: `python3 -m mclab.report_card`."""
