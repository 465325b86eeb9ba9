# The shop has a pytest.ini of its own. tests/integration/explore runs it.
collect_ignore = ["django_shop"]
