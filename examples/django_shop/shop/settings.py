import os

SECRET_KEY = "only an example"
ROOT_URLCONF = "shop.views"
INSTALLED_APPS = ["django.contrib.sessions", "shop"]
MIDDLEWARE = ["django.contrib.sessions.middleware.SessionMiddleware"]
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
USE_TZ = True

MEMCACHED = {
    "BACKEND": "django.core.cache.backends.memcached.PyMemcacheCache",
    "LOCATION": os.environ.get("MCLAB_SERVERS", "127.0.0.1:11211"),
}
CACHES = {"default": {**MEMCACHED, "OPTIONS": {"ignore_exc": True}}, "pages": MEMCACHED}
SESSION_ENGINE = "django.contrib.sessions.backends.cached_db"
