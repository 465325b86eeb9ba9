from shop.settings import *  # noqa: F401, F403
from shop.settings import MEMCACHED

ROOT_URLCONF = "mended.views"
TIMEOUTS = {"connect_timeout": 0.2, "timeout": 0.2}
CACHES = {"default": {**MEMCACHED, "OPTIONS": {"ignore_exc": True, **TIMEOUTS}}}
SESSION_ENGINE = "django.contrib.sessions.backends.db"
