"""mclab.Client. The C client's own tests go deeper into placement, the pool and failback."""

import json
import threading
import time
from datetime import datetime, timedelta

import memcache
import pytest

import mclab
from support.programs import wait_until

JSON = mclab.Transcoder((dict, list), mclab.FLAGS_USER, lambda value: json.dumps(value).encode(),
                        json.loads)


@pytest.fixture
def connect(mclab_cluster):
    clients = []

    def connect(**options):
        clients.append(mclab.Client(mclab_cluster.addresses, **{"io_timeout_ms": 30_000} | options))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()


@pytest.fixture
def client(connect):
    return connect()


@pytest.fixture(params=["mclab", "memcached"])
def any_client(request, memcached):
    if request.param == "mclab":
        yield request.getfixturevalue("client")
    else:
        with mclab.Client([memcached().address for _ in range(2)], io_timeout_ms=30_000) as client:
            yield client


def test_operations(any_client):
    client = any_client
    assert client.get("k") is None and client.get("k", 7) == 7 and client.gets("k") is None
    assert not (client.exists("k") or client.touch("k", 9) or client.delete("k"))
    assert not (client.replace("k", "x") or client.append("k", "x") or client.prepend("k", "x"))
    assert client.incr("k") is None and client.get_and_touch("k", 9) is None

    assert client.add("k", "b") and not client.add("k", "x")
    assert client.append("k", "c") and client.prepend("k", b"a")
    assert client.get(b"k") == client.get_and_touch("k", 9) == "abc" and client.exists("k")
    with pytest.raises(mclab.NotANumberError):
        client.incr("k")

    assert client.replace("k", 100)
    assert (client.incr("k"), client.decr("k", 99), client.get("k")) == (101, 2, 2)

    value, token = client.gets("k")
    assert client.cas("k", value + 1, token) is mclab.CasResult.STORED
    assert client.cas("k", 0, token) is mclab.CasResult.CONFLICT
    assert client.delete("k")
    assert client.cas("k", 0, token) is mclab.CasResult.MISS
    assert [bool(result) for result in mclab.CasResult] == [True, False, False]


def test_many(any_client):
    values = {f"k{n}": n for n in range(200)} | {b"empty": b""}
    assert any_client.set_many(values, expire=60) == dict.fromkeys(values, True)
    assert any_client.get_many([*values, "absent", "k1"]) == values
    found = any_client.gets_many(iter(["k1", "absent"]))
    assert list(found) == ["k1"] and any_client.cas("k1", 5, found["k1"].token)
    assert any_client.delete_many(["k1", "absent"]) == {"k1": True, "absent": False}
    assert any_client.get_many([]) == any_client.set_many({}) == any_client.delete_many([]) == {}


def test_one_node_at_a_time(any_client):
    any_client.set("k", b"v")
    node = any_client.where("k")
    assert any_client.version(node).startswith("1.6.")
    assert any_client.stats(node)["curr_items"] == "1"
    assert "maxbytes" in any_client.stats(node, "settings")
    assert any_client.raw(node, "mg k v") == b"VA 1\r\nv\r\n"
    any_client.flush(node)
    assert any_client.get("k") is None


def test_a_batch_reports_each_failure_and_keeps_the_rest(client):
    with pytest.raises(mclab.PartialError, match="'a b'") as raised:
        client.set_many({"good": 1, "a b": 2, "odd": mclab.Raw(b"?", 1 << 20)})
    assert raised.value.results == {"good": True, "odd": True}
    with pytest.raises(mclab.PartialError) as raised:
        client.get_many(["good", "a b", "odd", "absent"])
    assert raised.value.results == {"good": 1}
    assert {key: type(failure) for key, failure in raised.value.failures.items()} == \
        {"a b": mclab.BadKeyError, "odd": mclab.CorruptError}


@pytest.mark.parametrize("value", [b"", b"\0\r\n\xff", "", "naïve", 0, -5, 2**80, {"a": [1]}],
                         ids=repr)
def test_values_keep_their_type(connect, value):
    client = connect(transcoders=[JSON])
    client.set("k", value)
    assert client.get("k") == value and type(client.get("k")) is type(value)


def test_a_pickle_is_never_loaded(mclab_cluster, client):
    memcache.Client([client.where("k")]).set("k", {"a": 1})
    with pytest.raises(mclab.CorruptError, match="flags 1"):
        client.get("k")
    assert client.get_raw("k").flags == 1


def test_inflating_has_a_limit(connect):
    connect(compression="gzip").set("k", bytes(2_000_000))
    assert connect(compression="gzip").get("k") == bytes(2_000_000)
    with pytest.raises(mclab.TooLargeError):
        connect(compression="gzip", max_value_size=1_000_000).get("k")


@pytest.mark.parametrize("expire, seconds", [
    (60, 60), (0.2, 1), (timedelta(days=40), 40 * 86400), (40 * 86400, 40 * 86400),
    (lambda: datetime.now() + timedelta(days=40), 40 * 86400), (None, None), (0, None)])
@pytest.mark.mclab(frozen=True)
def test_expiry(mclab_cluster, client, expire, seconds):
    client.set("k", "v", expire() if callable(expire) else expire)
    expires_at = mclab_cluster.holders("k")[0].peek("k").expires_at
    if seconds is None:
        assert expires_at is None
    else:
        assert mclab_cluster.clock.now <= expires_at - seconds <= time.time() + 2


@pytest.mark.parametrize("expire", [-1, timedelta(0), datetime(1969, 1, 1), datetime(2001, 1, 1)])
def test_an_expiry_in_the_past(client, expire):
    client.set("k", "v", expire)
    assert client.get("k") is None


@pytest.mark.parametrize("misuse, error", [
    (lambda client: client.set("a b", "v"), mclab.BadKeyError),
    (lambda client: client.get("a\0b"), mclab.BadKeyError),
    (lambda client: client.get("k" * 251), mclab.BadKeyError),
    (lambda client: client.get(5), TypeError),
    (lambda client: client.get_many("key"), TypeError),
    (lambda client: client.set("k", None), TypeError),
    (lambda client: client.set("k", True), TypeError),
    (lambda client: client.set("k", "v", "60"), TypeError),
    (lambda client: client.set("k", mclab.Raw(b"", 2**32)), mclab.InvalidError),
    (lambda client: client.set("k", mclab.Raw("text")), TypeError),
    (lambda client: client.incr("k", -1), mclab.InvalidError),
    (lambda client: client.cas("k", "v", 1), TypeError),
    (lambda client: client.using(pool="absent").get("k"), mclab.InvalidError),
    (lambda client: client.using(pool="absent").get_many(["k"]), mclab.Error),
    (lambda client: mclab.Client(), TypeError),
    (lambda client: mclab.Client([]), mclab.InvalidError),
    (lambda client: mclab.Client(pools=[]), mclab.InvalidError),
    (lambda client: mclab.Client("127.0.0.1:99999"), mclab.InvalidError),
    (lambda client: mclab.Client(client.where("k"), failback="hope"), mclab.InvalidError),
    (lambda client: mclab.Client(client.where("k"), timeout=1), TypeError),
])
def test_misuse_sends_nothing(mclab_cluster, client, misuse, error):
    with pytest.raises(error):
        misuse(client)
    assert mclab_cluster.events() == []


def test_key_transformers(mclab_cluster, connect):
    connect(key_transformer="url").set("a b", 1)
    connect(key_function=lambda key: f"app:{key}").set_many({7: 1})
    assert [event.key for event in mclab_cluster.events("store")] == ["a+b", "app:7"]


@pytest.mark.parametrize("route", [{"routing_key": "user:1"}, {"hash_code": 0}])
def test_routing_keeps_keys_together(mclab_cluster, client, route):
    together = client.using(**route)
    together.set_many({f"k{n}": n for n in range(50)})
    assert sorted(len(node.items()) for node in mclab_cluster.nodes) == [0, 0, 50]
    assert together.get("k7") == 7


def test_pools_from_objects_and_from_a_file(mclab_cluster, tmp_path):
    main, logs, _ = mclab_cluster.servers
    (tmp_path / "cache.ini").write_text(
        f"[main]\nservers = {main}\n[logs]\nservers = {logs}\nnamespaces = Sns.UserLogs.*\n")
    pools = [mclab.Pool(main, name="main"),
             mclab.Pool(logs, name="logs", namespaces=["Sns.UserLogs.*"])]
    for source in {"pools": pools}, {"config": tmp_path / "cache.ini"}:
        with mclab.Client(**source) as client:
            assert client.locate("Sns.UserLogs.7") == ("logs", logs, logs)
            assert client.where("other") == main
            assert client.using(pool="logs").where("other") == logs


def test_a_mistake_in_a_file_gets_its_line(tmp_path):
    (tmp_path / "cache.ini").write_text("servers = 127.0.0.1\nfailback = hope\n")
    with pytest.raises(mclab.InvalidError, match=r"\b2\b.*hope"):
        mclab.Client(config=tmp_path / "cache.ini")


def test_nodes_can_be_added_and_removed(mclab_cluster, client):
    added = mclab_cluster.add_node()
    client.add_nodes([(*added.address, 2)])
    client.remove_node(mclab_cluster.addresses[0])
    assert [(node.address, node.weight) for node in client.nodes] == \
        list(zip(mclab_cluster.servers[1:], [1, 1, 2]))


def test_update_loses_nothing_between_threads(client):
    def count():
        for _ in range(50):
            client.update("n", lambda n: n + 1, default=0)

    threads = [threading.Thread(target=count) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert client.get("n") == 200
    with pytest.raises(mclab.ConflictError):
        client.update("n", lambda n: client.incr("n"), attempts=3)


@pytest.mark.parametrize("policy, after, warm, anomalies", [
    ("replay", None, True, []), ("flush", None, False, []), ("naive", "v1", True, ["stale-read"])])
def test_failback(mclab_cluster, connect, policy, after, warm, anomalies):
    states = []
    client = connect(failback=policy, manual_upkeep=True,
                     on_state_change=lambda node: states.append(node.state))
    client.set("k", "v1")
    neighbour = client.using(routing_key="k")
    neighbour.set("untouched", 1)
    owner, = mclab_cluster.holders("k")
    with owner.partition():
        client.set("k", "v2")
        assert client.locate("k").home == owner.server != client.where("k")
        assert client.nodes[owner.id].state == "down" and client.nodes[owner.id].cause
        with pytest.raises(mclab.UnavailableError):
            client.recover()
    client.recover()
    assert (states[0], states[-1]) == ("down", "up")
    assert client.get("k") == after and neighbour.exists("untouched") == warm
    assert [anomaly.kind for anomaly in mclab_cluster.check()] == anomalies


def test_a_token_does_not_outlive_its_node(mclab_cluster, client, connect):
    client.set("k", "v1")
    token = client.gets("k").token
    mclab_cluster.restart()
    connect().set("k", "theirs")
    assert client.cas("k", "ours", token) is not mclab.CasResult.STORED
    assert mclab_cluster.check() == []


def test_a_failure_is_never_a_miss(mclab_cluster, client):
    client.set("n", 0)
    with mclab_cluster.error("get"), pytest.raises(mclab.ServerError):
        client.get("n")
    with mclab_cluster.lose_reply("incr"), pytest.raises(mclab.OutcomeUnknownError):
        client.incr("n")
    assert len(mclab_cluster.events(name="incr")) == 1
    with mclab_cluster.kill(), pytest.raises(mclab.UnavailableError):
        client.get("n")


def test_manual_upkeep_opens_the_minimum(mclab_cluster, connect):
    client = connect(manual_upkeep=True, min_connections=2)
    wait_until(lambda: client.upkeep() or client.nodes[0].open_connections == 2, "connections")
    assert mclab_cluster.nodes[0].stats().connections == 2
