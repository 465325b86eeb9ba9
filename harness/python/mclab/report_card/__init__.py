"""Puts memcached clients through six failover scenarios: `python3 -m mclab.report_card`."""
