"""Logs in, logs out during an outage, and sends the old cookie: django_logout.py OUTAGE

Django has its cached_db sessions and default cache options. Prints who the cookie belongs to, and
what the checker found."""

import contextlib
import sys

import django
from django.conf import settings
from django.http import HttpResponse
from django.urls import path

import mclab


def login(request):
    request.session["user"] = "ann"
    return HttpResponse()


def logout(request):
    request.session.flush()
    return HttpResponse()


urlpatterns = [path("login", login), path("logout", logout),
               path("me", lambda request: HttpResponse(request.session.get("user", "nobody")))]


def main(cluster):
    from django.core.management import call_command
    from django.test import Client

    call_command("migrate", verbosity=0)
    browser = Client()
    cookie = browser.get("/login").cookies["sessionid"].value
    key = f":1:django.contrib.sessions.cached_db{cookie}"
    owner, = cluster.holders(key)
    with getattr(owner, sys.argv[1])():
        with contextlib.suppress(OSError):
            browser.get("/logout")
    cluster.clock.advance(1.1)

    thief = Client()
    thief.cookies["sessionid"] = cookie
    report = thief.get("/me").content.decode(), cluster.check()
    print(report[0], *(finding.kind for finding in [*report[1], *report[1].doubts]))
    print(report[1], file=sys.stderr)


if __name__ == "__main__":
    with mclab.Cluster(client_clock=True) as cluster:
        settings.configure(
            SECRET_KEY="x", ROOT_URLCONF=__name__, ALLOWED_HOSTS=["testserver"],
            INSTALLED_APPS=["django.contrib.sessions"],
            MIDDLEWARE=["django.contrib.sessions.middleware.SessionMiddleware"],
            DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
            SESSION_ENGINE="django.contrib.sessions.backends.cached_db",
            CACHES={"default": {"BACKEND": "django.core.cache.backends.memcached.PyMemcacheCache",
                                "LOCATION": cluster.servers}})
        django.setup()
        main(cluster)
