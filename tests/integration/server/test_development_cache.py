"""The snippets of docs/development-cache.md, run in the frameworks that they are for."""

import os
import re
import subprocess
import sys

import pytest

from support.programs import DEADLINE_S, MCLAB, ROOT, require

pytestmark = pytest.mark.extended

# Each program caches a value for a minute, reads it, moves the cluster's clock, and reads again.
DJANGO = """
import subprocess
SNIPPET
from django.conf import settings
settings.configure(CACHES=CACHES)
from django.core.cache import cache
cache.get_or_set("page", "rendered", 60)
print(cache.get("page"))
subprocess.run([os.environ["MCLAB"], "ctl", "advance", "61"], stdout=subprocess.DEVNULL)
print(cache.get("page", "expired"))
"""
RAILS = """
require "rails"
require "action_controller/railtie"
class Shop < Rails::Application
  config.eager_load = false
  config.logger = Logger.new(nil)
  config.secret_key_base = "test"
SNIPPET
end
Shop.initialize!
abort "not caching" unless ActionController::Base.perform_caching
Rails.cache.fetch("page", expires_in: 60) { "rendered" }
puts Rails.cache.read("page")
system(ENV["MCLAB"], "ctl", "advance", "61", out: File::NULL)
puts Rails.cache.read("page") || "expired"
"""
PHP = """<?php
SNIPPET
session_start();
$_SESSION['page'] = 'rendered';
session_write_close();
$_SESSION = [];
session_start();
$cache->set('page', $_SESSION['page'], 60);
echo $cache->get('page'), "\\n";
exec(escapeshellarg(getenv('MCLAB')) . ' ctl advance 61');
echo $cache->get('page') ?: 'expired', "\\n";
"""


@pytest.mark.parametrize("language, interpreter, application", [
    ("python", sys.executable, DJANGO), ("ruby", "ruby", RAILS), ("php", "php", PHP),
], ids=["django", "rails", "php"])
def test_snippets(tmp_path, language, interpreter, application):
    page = (ROOT / "docs/development-cache.md").read_text()
    snippets = re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)
    (tmp_path / "application").write_text(application.replace("SNIPPET", "".join(snippets)))
    printed = subprocess.check_output(
        [MCLAB, "run", "--", require(interpreter), "application"], cwd=tmp_path, text=True,
        env={**os.environ, "MCLAB": MCLAB}, timeout=4 * DEADLINE_S)
    assert printed.split() == ["rendered", "expired"]
