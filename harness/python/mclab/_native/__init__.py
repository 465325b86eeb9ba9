"""libmclab through ctypes. Nothing in here is public.

    declare.py   how C types are written down in Python
    base.py, server.py, harness.py, client.py
                 the types and functions of the C headers
    library.py   finding and calling the library
    handle.py    the lifetime of a C object, and calls back into Python

tests/integration/python/test_declarations.py holds every declaration against the headers.
"""
