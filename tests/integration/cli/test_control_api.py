"""The control API over HTTP: what it answers, and what it refuses."""

import json
import re
import select
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.cache import fill
from support.programs import DEADLINE_S, MCLAB, ROOT, wait_until

BODY_MAX = 4 << 20


def bytes_of(entry, name):
    return bytes.fromhex(entry[f"{name}_hex"]) if f"{name}_hex" in entry else entry[name].encode()


def states(up):
    return [node["state"] for node in up.get("/v1/cluster")["nodes"]]


def every_item(up, limit):
    page = up.get("/v1/keys", limit=limit)
    while True:
        assert len(page["items"]) <= limit
        yield from page["items"]
        if page["cursor"] is None:
            return
        page = up.get("/v1/keys", limit=limit, cursor=page["cursor"])


def test_the_manual_has_every_route_and_field(up):
    manual = (ROOT / "docs/control-api.md").read_text()
    documented = {
        (method, path): (verb, re.findall(r"`(\w+)`", fields))
        for method, path, verb, fields in
        re.findall(r"^\| `(\w+) (/v1\S*)` \| `([\w-]+)` \|([^|]*)\|", manual, re.MULTILINE)}
    assert documented == {
        (route["method"], route["path"]):
        (route["verb"], [field["name"] for field in route["fields"]
                         if f"{{{field['name']}}}" not in route["path"]])
        for route in up.get("/v1")["routes"]}


@pytest.mark.parametrize("headers", [
    {"Host": "other.example"},
    {"Host": "localhost.other.example"},
    {"Host": "127.0.0.1.other.example:80"},
    {"Host": "192.0.2.1"},
    {"Origin": "http://other.example"},
    {"Origin": "null"},
    {"Origin": "http://127.0.0.1:1"},
    {"Host": "other.example", "Origin": "http://other.example"},
    {"Sec-Fetch-Site": "cross-site"},
    {"Sec-Fetch-Site": "same-site"},
])
def test_a_foreign_page_cannot_steer_or_read(up, headers):
    for method, path in ("POST", "/v1/nodes/0/kill"), ("GET", "/v1/keys"):
        response = up.request(method, path, headers=headers)
        assert response.status == 403 and "foreign" in json.loads(response.data)["error"]
    assert states(up) == ["up"] * 3


@pytest.mark.parametrize("host", ["localhost:80", "LOCALHOST", "127.0.0.1:1", "[::1]:80", "lab:9"])
def test_our_own_page_can_under_any_port(start_up, host):
    up = start_up("--allow-host", "one, lab")
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert up.request("POST", "/v1/nodes/0/kill", headers=headers).status == 200


def test_listening_everywhere_still_refuses_a_foreign_name():
    """In a network namespace of its own, which has loopback and nothing else."""
    script = """if True:
        import http.client, os
        for host in "localhost:8080", "10.0.0.2:11200", "other.example":
            api = http.client.HTTPConnection("127.0.0.2", int(os.environ["MCLAB_CONTROL"][17:]))
            api.request("GET", "/v1/cluster", headers={"Host": host})
            print(api.getresponse().status)
    """
    result = subprocess.run(
        ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-",
         MCLAB, "run", "--listen", "0.0.0.0", "--", sys.executable, "-c", script],
        capture_output=True, text=True, timeout=DEADLINE_S)
    assert result.stdout.split() == ["200", "200", "403"], result.stderr


BAD_REQUESTS = [
    ("GET", "/v2/cluster", None, 404, "no such path"),
    ("GET", "/../cli/main.c", None, 404, "no such path"),
    ("GET", "/v1/nodes/0/kill", None, 405, "POST"),
    ("POST", "/", None, 405, "GET"),
    ("POST", "/v1/nodes/3/kill", None, 404, "node 3"),
    ("POST", "/v1/nodes/x/kill", None, 400, "'node' must be"),
    ("POST", "/v1/nodes/4294967295/kill", None, 400, "'node' must be"),
    ("POST", "/v1/nodes/0/kill", '{"node": 1}', 400, "twice"),
    ("POST", "/v1/nodes/0/kill", '{"force": true}', 400, "no field named 'force'"),
    ("POST", "/v1/nodes/0/kill?force=1", None, 400, "no field named 'force'"),
    ("POST", "/v1/clock/advance", None, 400, "'seconds' is missing"),
    ("POST", "/v1/clock/advance", '{"seconds": "5"}', 400, "'seconds' must be a number"),
    ("POST", "/v1/clock/advance", '{"seconds": -1}', 400, "from 0"),
    ("POST", "/v1/clock/advance", '{"seconds": 3e9}', 400, "2100"),
    ("POST", "/v1/clock/advance", '{"seconds": 1', 400, "line 1"),
    ("POST", "/v1/clock/advance", '{"seconds": 1, "seconds": 2}', 400, "duplicate"),
    ("POST", "/v1/clock/advance", b'{"\xff": 1}', 400, "not JSON"),
    ("POST", "/v1/clock/advance", "[1]", 400, "object"),
    ("POST", "/v1/clock/advance", "[" * 100_000, 400, "not JSON"),
    ("POST", "/v1/clock/advance", " " * (BODY_MAX + 1), 413, str(BODY_MAX)),
    ("POST", "/v1/faults", '{"kind": "miss", "node": 0, "delay_ms": 5}', 400, "delay_ms"),
    ("POST", "/v1/faults", '{"kind": "miss", "node": 0, "key": "a\\u0000"}', 400, "NUL"),
    ("POST", "/v1/faults", '{"kind": "miss", "node": 0, "count": 1.5}', 400, "whole number"),
    ("POST", "/v1/evict", '{"key_hex": "abc"}', 400, "hex"),
    ("POST", "/v1/evict", '{"key": 5}', 400, "string"),
    ("POST", "/v1/nodes/0/send", '{"request": "get k"}', 400, "request"),
    ("POST", "/v1/workload", '{"placement": "dice"}', 400, "dice"),
    ("POST", "/v1/workload", '{"failback": "hope"}', 400, "hope"),
    ("DELETE", "/v1/faults/7", None, 404, "7"),
    ("GET", "/v1/why?key=%zz", None, 400, "hex"),
    ("GET", "/v1/why?key=", None, 400, "key"),
    ("GET", "/v1/history?key=", None, 400, "key"),
    ("GET", "/v1/history?kind=hit,mis", None, 400, "'mis'"),
    ("GET", "/v1/keys?limit=0", None, 400, "from 1"),
    ("GET", "/v1/keys?cursor=7", None, 400, "cursor"),
    ("GET", "/v1/keyspace?placement=dice", None, 400, "dice"),
    ("GET", "/v1/nodes/0/pages/9", None, 404, "page"),
]


def test_a_bad_request_gets_its_cause_and_changes_nothing(up):
    before = up.get("/v1/cluster")
    for method, target, body, status, cause in BAD_REQUESTS:
        response = up.request(method, target, body)
        error = json.loads(response.data)["error"]
        assert response.status == status and cause in error, (target, error)
    assert up.get("/v1/cluster") == before


def test_a_body_is_limited_however_it_is_sent(up):
    assert up.request("POST", "/v1/reset", iter([b" " * BODY_MAX, b"{}"])).status == 413
    assert up.request("POST", "/v1/reset", headers={"Content-Length": str(2**40)}).status == 413
    assert up.request("POST", "/v1/reset", b"\xef\xbb\xbf{}".ljust(BODY_MAX)).status == 200


@pytest.mark.parametrize("key", [b"plain", b'a"b\\c/d&e=f+g%41', "ключ".encode(), b"\xff\x01\\xff"])
@pytest.mark.parametrize("value", [b"", b"a\0b\r\n", bytes(range(256)) * 3000],
                         ids=["empty", "text", "large"])
def test_keys_and_values_of_any_bytes_survive(up, key, value):
    request = b"set %s 0 0 %d\r\n%s\r\n" % (key, len(value), value)
    assert up.post("/v1/nodes/1/send", request_hex=request.hex())["reply"] == "STORED\r\n"
    assert up.fetch(1, key) == value

    item, = up.get("/v1/peek", key=key)["items"]
    assert (bytes_of(item, "key"), bytes_of(item, "value")) == (key, value)
    assert up.get("/v1/holders", key_hex=key.hex()) == {"holders": [1]}
    listed, = up.get("/v1/keys", contains=key[1:])["items"]
    up.post("/v1/evict", **{name: listed[name] for name in ("key", "key_hex") if name in listed})
    assert up.fetch(1, key) is None


@pytest.mark.parametrize("limit", [1, 7, 10, 10_000])
def test_paging_gives_every_item_once(up, limit):
    stored = {(node, b"key:%d" % i) for node in (0, 2) for i in range(10)}
    for node, key in stored:
        up.store(node, key, key * int(key[4:]) * 10)
    seen = [(item["node"], item["key"].encode()) for item in every_item(up, limit)]
    assert sorted(seen) == sorted(stored)


def test_a_search_goes_through_all_items_and_disturbs_none(up):
    with up.connect(1) as wire:
        fill(wire, 50_000)
    names = [item["key"] for item in every_item(up, 10_000)]
    assert len(set(names)) == 50_000
    before = up.get("/v1/cluster"), up.get("/v1/nodes/1/lru")
    found = up.get("/v1/keys", contains="9999")
    assert sorted(item["key"] for item in found["items"]) == sorted(
        name for name in names if "9999" in name) != []
    assert found["cursor"] is None
    assert up.get("/v1/keys", contains="9999", node=0)["items"] == []
    assert (up.get("/v1/cluster"), up.get("/v1/nodes/1/lru")) == before


@pytest.mark.parametrize("target", ["/v1/keys", "/v1/peek?key=k"])
def test_a_listing_passes_over_a_node_that_leaves_meanwhile(start_up, target):
    up = start_up("--nodes", 100)

    def remove_nodes():
        for node in range(99, 0, -1):
            up.post(f"/v1/nodes/{node}/remove")

    with ThreadPoolExecutor(1) as pool:
        removing = pool.submit(remove_nodes)
        while not removing.done():
            assert up.call("GET", target)["items"] == []
        removing.result()


def test_the_page_map_tells_live_from_expired(up):
    with up.connect(0) as wire:
        fill(wire, 4, prefix="short", exptime=1)
        fill(wire, 3, prefix="long")
    up.post("/v1/nodes/0/skew", seconds=1)
    items = up.get("/v1/keys")["items"]
    page, = up.get("/v1/nodes/0/pages")["pages"]
    assert (page["live"], page["dead"], page["free"]) == (3, 4, page["chunks"] - 7)
    assert page["live_bytes"] == sum(item["item_size"] for item in items if item["state"] == "live")
    chunks = up.get("/v1/nodes/0/pages/0")
    assert len(chunks["map"]) == page["chunks"]
    assert {item["chunk"]: item["key"][0] for item in items} == {
        index: {"l": "l", "d": "s"}[state] for index, state in enumerate(chunks["map"])
        if state != "f"}


def test_the_key_space_follows_an_outage(up):
    up.post("/v1/nodes/1/partition")
    space = up.get("/v1/keyspace")
    assert [share["serves"] == 0 for share in space["shares"]] == [False, True, False]
    assert space["moved"] == space["shares"][1]["owns"] == pytest.approx(1 / 3, abs=0.03)
    assert space["ring"] == [] and len(up.get("/v1/keyspace", placement="ketama")["ring"]) > 400


def begin_waiting(up, query):
    connection = up.open()
    connection.request("GET", f"/v1/wait?timeout=3600&{query}")
    return connection


def test_a_wait_blocks_nothing_else(up):
    up.store(0, b"k", b"old")
    position = up.get("/v1/cluster")["position"]
    waits = [begin_waiting(up, f"after={position}&kind=store&key=k") for _ in range(8)]
    up.store(0, b"other", b"v")
    assert states(up) == ["up"] * 3
    up.store(2, b"k", b"new")
    for wait in waits:
        record, = json.load(wait.getresponse())["records"]
        assert (record["node"], record["value"]) == (2, "new")
        wait.close()


def test_waits_are_limited_and_end_with_their_callers_or_the_cluster(up):
    waits = [begin_waiting(up, "kind=evict") for _ in range(129)]
    refused, = select.select([wait.sock for wait in waits], [], [], DEADLINE_S)[0]
    assert refused.recv(12) == b"HTTP/1.1 429"
    assert states(up) == ["up"] * 3
    for wait in waits[:10]:
        wait.close()
    wait_until(lambda: up.request("GET", "/v1/wait?timeout=0").status == 504, "a free place")
    up.stop()


def test_the_workload_shows_a_stale_read_and_keeps_to_its_own_keys(up):
    def await_store(node):
        up.get("/v1/wait", after=up.get("/v1/cluster")["position"], kind="store", node=node,
               timeout=DEADLINE_S)

    def went_wrong():
        up.post("/v1/nodes/0/partition")
        for _ in range(20):
            await_store(1)
        up.post("/v1/nodes/0/heal")
        for _ in range(20):
            await_store(0)
        return up.get("/v1/cluster")["anomaly_count"]

    assert up.post("/v1/workload", rate=3000)["workload"]["failback"] == "naive"
    wait_until(went_wrong, "an anomaly")
    await_store(up.post("/v1/nodes")["nodes"][0]["id"])
    assert up.call("DELETE", "/v1/workload") == {"workload": None}
    assert all(item["key"].startswith("demo:") for item in every_item(up, 10_000))


def test_the_dashboard_is_served_whole_and_may_load_nothing_else(up):
    web = ROOT / "control/web"
    for path in filter(lambda each: each.is_file(), web.rglob("*")):
        assert up.request("GET", f"/{path.relative_to(web)}").data == path.read_bytes()
    page = up.request("GET", "/", headers={"Sec-Fetch-Site": "cross-site"})
    assert (page.status, page.getheader("Content-Type")) == (200, "text/html; charset=utf-8")
    policy = page.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


def test_numbers_may_be_spelt_as_other_languages_write_them(up):
    up.call("POST", "/v1/nodes/0/next-cas", '{"cas": 18446744073709551615}')
    up.store(0, b"k", b"v")
    assert up.get("/v1/peek", key="k")["items"][0]["cas"] == "18446744073709551615"
    key = '"18446744073709551615' + "[{," * 60
    up.post("/v1/faults", kind="delay", node=1.0, delay_ms=100.0, key=key)
    [fault] = up.get("/v1/faults")["faults"]
    assert (fault["node"], fault["delay_ms"], fault["key"]) == (1, 100, key)
    for cas in "18446744073709551616", "1.5", "1e19", "-1":
        response = up.request("POST", "/v1/nodes/0/next-cas", f'{{"cas": {cas}}}')
        assert response.status == 400 and b"below 2^64" in response.data


def test_a_body_of_many_values_is_refused_before_it_is_parsed(up):
    response = up.request("POST", "/v1/reset", "[" + "{}," * 1_300_000 + "{}]")
    assert response.status == 400 and b"over 128 values" in response.data


def test_a_wait_gets_its_503_when_the_cluster_stops(up):
    waits = [begin_waiting(up, "kind=evict") for _ in range(129)]
    refused, = select.select([wait.sock for wait in waits], [], [], DEADLINE_S)[0]  # all have begun
    up.stop()
    assert {wait.getresponse().status for wait in waits if wait.sock is not refused} == {503}
