"""Each flag and -o option, beside memcached: what is refused, reported and done."""

import getpass
import re
import socket
import subprocess

import pytest

from support import packets
from support.cache import figure, fill, listing, read_to_end, store
from support.programs import DEADLINE_S, MCLABD, ROOT, Wire, require, wait_until


def run(program, *flags):
    command = [require(program), "-l", "127.0.0.1", "-p", "-1", "-u", getpass.getuser(), *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S)


def own_settings(wire):
    """`stats settings`, less extstore and the index's hash function."""
    foreign = ("ext_", "hash_algorithm", "slab_automove_freeratio")
    return [(name, value) for name, value in wire.stats("settings").items()
            if not name.startswith(foreign)]


@pytest.mark.parametrize("flags", [
    "",
    "-A -a 770 -b 99 -B ascii -c 200 -C -F -I 2m -m 32 -M -R 7 -t 2 -W -X -f 1.5 -n 64 -D /",
    "--enable-shutdown --unix-mask=660 --listen-backlog=5 --protocol=auto --conn-limit=300"
    " --disable-cas --disable-flush-all --max-item-size=512k --memory-limit=8"
    " --disable-evictions --threads=1 --disable-watch --disable-dumping --udp-port=0"
    " --slab-growth-factor=2 --slab-min-size=100 --max-reqs-per-event=3 --enable-coredumps",
    "-m128m -I 4194304 -t3",
    "-o modern",
    "-o no_modern",
    "-o no_modern -I 2m",
    "-o no_modern,lru_maintainer,lru_crawler,slab_reassign,slab_automove,maxconns_fast",
    "-o no_lru_crawler,no_lru_maintainer,no_maxconns_fast,no_slab_automove",
    "-o no_slab_reassign,slab_automove=0",
    "-o slab_automove=2,slab_automove_window=5,slab_automove_ratio=0.5",
    "-o idle_timeout=50,hashpower=18 -o watcher_logbuf_size=8,track_sizes",
    "-o temporary_ttl=30,hot_lru_pct=10,warm_lru_pct=50,hot_max_factor=0.05,warm_max_factor=3",
    "--extended=slab_chunk_max=16384 -I 64k",
    "-o no_chunked_items",
])
def test_settings_and_names_of_statistics_equal_memcacheds(memcached, mclabd, flags):
    with memcached(*flags.split()).connect() as real, mclabd(*flags.split()).connect() as ours:
        assert own_settings(ours) == own_settings(real)
        for wire in real, ours:
            store(wire, "k")
        for group in "", "items", "slabs", "sizes":
            assert list(ours.stats(group)) == list(real.stats(group))


@pytest.mark.parametrize("flags, named", [
    ("-c 0", "-c"), ("-c -1", "-c"), ("-c many", "many"), ("-c 2000000000", "-c"),
    ("-t 0", "-t"), ("-R 0", "-R"), ("-n 0", "-n"), ("-f 1", "-f"), ("-f x", "-f"),
    ("-I 1000", "1024"), ("-I 1025m -m 4000", "gigabyte"), ("-I x", "-I"), ("-I 33m", "half"),
    ("-I 64k", "slab_chunk_max"), ("-I 600k", "slab_chunk_max"), ("-m 0", "-m"), ("-m 1", "half"),
    ("-B http", "http"), ("-D", "-D"), ("-x", "-x"), ("--nonsense", "--nonsense"),
    ("-o nonsense", "nonsense"), ("-o hashpower", "hashpower"), ("-o hashpower=11", "hashpower"),
    ("-o hashpower=33", "hashpower"), ("-o idle_timeout", "idle_timeout"),
    ("-o slab_automove=3", "slab_automove"), ("-o slab_automove_window=2", "window"),
    ("-o slab_chunk_max=1000", "slab_chunk_max"), ("-o slab_chunk_max=2097152", "slab_chunk_max"),
    ("-o temporary_ttl", "temporary_ttl"), ("-o temporary_ttl=5,no_lru_maintainer", "temporary"),
    ("-o watcher_logbuf_size=x", "watcher_logbuf_size"), ("-o hot_lru_pct=0", "hot_lru_pct"),
    ("-o hot_lru_pct=50", "80"), ("-o hot_max_factor=0", "hot_max_factor"),
    ("-o slab_automove_ratio=1.5", "at most 1"), ("-o slab_automove_ratio", "slab_automove_ratio"),
    ("-o slab_sizes=200-100", "size 2"), ("-o slab_sizes=100-108", "from 109"),
    ("-o slab_sizes=47", "from 48"), ("-o slab_sizes=600000", "524288"), ("-o slab_sizes=", "slab"),
    ("-o slab_sizes=" + "-".join(map(str, range(100, 6301, 100))), "more than 62"),
    ("-s /nonexistent/socket", "/nonexistent/socket"),
])
def test_what_memcached_refuses_is_refused_with_its_code_and_the_reason(flags, named):
    real, ours = run("memcached", *flags.split()), run(MCLABD, *flags.split())
    assert ours.returncode == real.returncode != 0
    assert named in ours.stderr


@pytest.mark.parametrize("flags, named", [
    ("-U 11211", "UDP"), ("-S", "SASL database"), ("-o ext_path=/tmp/x:1G", "extstore"),
    ("-o proxy_config=p.lua", "proxy"), ("-e /tmp/memory", "restartable"),
    ("-o drop_privileges", "filter"),
])
def test_a_missing_feature_stops_the_start(flags, named):
    result = run(MCLABD, *flags.split())
    assert result.returncode == 64
    assert named in result.stderr and "not supported" in result.stderr


@pytest.mark.parametrize("flags, named", [
    (["-p", "70000"], "70000"), (["-p", "0"], "-p -1"), (["-a", "9"], "octal"),
    (["-l", "127.0.0.1:x"], "127.0.0.1:x"), (["-l", ""], "address"), (["-m", "2g"], "2g"),
    (["-t", "257"], "256"), (["-s", "s" * 200], "107"),
    (["-l", "proto[proxy]:127.0.0.1"], "proxy"), (["-l", "mtls:127.0.0.1"], "-Z"),
    (["-o", "version=1\r\nEND"], "printable"), (["-m", "1.5"], "1.5"),
    (["-f", "nan"], "nan"), (["-o", "idle_timeout=-1"], "-1"),
    (["-l", ",".join(["127.0.0.1"] * 17)], "16"), (["-B", "\x1b[2J"], "\\x1b[2J"),
])
def test_other_mistakes_are_named(flags, named):
    result = run(MCLABD, *flags)
    assert result.returncode in (1, 64)
    assert named in result.stderr


@pytest.mark.parametrize("words", [
    ["-m 8192", "-c 2048", "-I 5m", "-U 0", "-t 2", "-f 1.5", "-n 64", "-R 5", "-b 10", "-a 770"],
    ["-m", "128Mi", "-c", "+500", "-t", "2.0", "-a", "0", ""],
    ["--memory-limit= 128 ", "-o", "idle_timeout= 5,ext_item_size=512,ssl_session_cache"],
], ids=["as Helm passes them", "other spellings", "spaces"])
def test_values_that_memcached_accepts_and_means(memcached, mclabd, words):
    with memcached(*words).connect() as real, mclabd(*words).connect() as ours:
        assert own_settings(ours) == own_settings(real)


@pytest.mark.parametrize("flags, setting, value, notice", [
    ("-m 100000", "maxbytes", 32000 << 20, "32000"),
    ("-t 257 -c 2000", "num_threads", 256, "256"),
    ("-o slab_chunk_max=64", "slab_chunk_max", 64 << 10, None),
    ("-o slab_chunk_max=512k", "slab_chunk_max", 512 << 10, None),
    ("-o slab_chunk_max=512", "slab_chunk_max", 512, "512k"),
])
def test_values_that_are_capped_or_have_two_meanings(mclabd, capfd, flags, setting, value, notice):
    with mclabd(*flags.split()).connect() as wire:
        assert figure(wire, setting, "settings") == value
    said = capfd.readouterr().err
    assert notice in said if notice else not said


def test_prefixes_of_an_address_and_one_given_twice(either):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"proto[ascii]:tag[x]:127.0.0.1:{port}"
    either("-l", address, "-l", address)
    with Wire(("127.0.0.1", port)) as wire:
        assert wire.ask(b"\x80\x0b\r\n") == b"ERROR\r\n"


def test_help_starts_with_the_name_that_dallis_tests_look_for(program):
    assert re.match(r"memcached 1\.6\.18\b", run(program, "-h").stdout)


def test_another_version(mclabd):
    server = mclabd("-o", "version=1.6.45")
    with server.connect() as text, server.connect() as binary:
        assert text.ask("version") == b"VERSION 1.6.45\r\n"
        assert text.stats()["version"] == "1.6.45"
        binary.send(packets.request(packets.Op.VERSION))
        assert packets.read_reply(binary.reader).value == b"1.6.45"


def test_tuning_without_a_meaning_here_gets_a_notice(mclabd, capfd):
    flags = "-L", "--napi-ids=1", "-o", "hash_algorithm=jenkins,lru_crawler_sleep=5"
    with mclabd(*flags).connect() as wire:
        assert store(wire, "k") == b"STORED\r\n"
    notices = capfd.readouterr().err.splitlines()
    assert [line.split(" is ignored: ")[0] for line in notices] == [
        "mclabd: -L (--enable-largepages)", "mclabd: -N (--napi-ids)", "mclabd: -o hash_algorithm",
        "mclabd: -o lru_crawler_sleep"]


def test_help_and_the_manual_page_name_the_same_options():
    manual = (ROOT / "packaging/man/mclabd.1").read_text().replace("\\-", "-")
    lines = [line.split() for line in run(MCLABD, "--help").stdout.splitlines()
             if line.startswith("  ")]
    names = [words[1 if words[0].endswith(",") else 0].split("=")[0].rstrip("[")
             for words in lines]
    assert {"--port", "--extended", "no_modern"} < set(names)
    assert [name for name in names if name not in manual] == []


def test_version(mclabd):
    with mclabd().connect() as wire:
        version = wire.ask("version").decode().split()[1]
    assert version.startswith("1.6.18-mclab-")
    assert run(MCLABD, "-V").stdout == f"mclabd {version}\n"


@pytest.mark.parametrize("flag, request_line, reply", [
    ("-F", "flush_all", "CLIENT_ERROR flush_all not allowed"),
    ("-W", "watch", "CLIENT_ERROR watch commands not allowed"),
    ("-X", "stats cachedump 1 0", "CLIENT_ERROR stats cachedump not allowed"),
    ("-X", "lru_crawler metadump all", "ERROR metadump not allowed"),
    ("-C", "mg k c", "HD c0"),
])
def test_switches(either, flag, request_line, reply):
    with either(flag).connect() as wire:
        store(wire, "k")
        assert wire.ask(request_line).decode() == reply + "\r\n"
        assert wire.ask("mg k") == b"HD\r\n"


def test_item_size_limit(either):
    with either("-I", "2m").connect() as wire:
        assert store(wire, "k", bytes(2_000_000)) == b"STORED\r\n"
        assert store(wire, "k", bytes(2_100_000)) == b"SERVER_ERROR object too large for cache\r\n"


def test_a_full_cache_evicts_unless_told_not_to(either):
    value = bytes(100_000)
    with either("-m", 2).connect() as evicting, either("-m", 2, "-M").connect() as refusing:
        for wire in evicting, refusing:
            for i in range(40):
                store(wire, f"key{i}", value)
        assert figure(evicting, "evictions") > 0
        assert store(refusing, "k", value) == b"SERVER_ERROR out of memory storing object\r\n"
        assert figure(refusing, "evictions") == 0


def test_protocol_binary_closes_on_text(either):
    server = either("-B", "binary")
    with server.connect() as text, server.connect() as binary:
        text.send("version" + " " * 24)
        assert read_to_end(text) == b""
        binary.send(packets.request(packets.Op.NOOP))
        assert binary.reader.read(24)[:2] == b"\x81\x0a"


def test_protocol_ascii_reads_binary_as_text(either):
    with either("-B", "ascii").connect() as wire:
        assert wire.ask(b"\x80\x0b\r\n") == b"ERROR\r\n"


def test_a_connection_yields_after_its_share_of_requests(either):
    with either("-R", 2).connect() as wire:
        wire.send(b"mn\r\n" * 100)
        assert wire.reader.read(400) == b"MN\r\n" * 100
        assert figure(wire, "conn_yields") >= 25


def test_backlog_reaches_the_kernel(either):
    listener = subprocess.check_output(
        [require("ss"), "-Hltn", f"sport = :{either('-b', 37).port}"], text=True)
    assert listener.split()[2] == "37"


def test_temporary_ttl(either):
    with either("-o", "temporary_ttl=100").connect() as wire:
        fill(wire, 3, prefix="brief", exptime=50)
        fill(wire, 2, prefix="long", exptime=500)
        assert figure(wire, "items:1:number_temp", "items") == 3


def test_hashpower(either):
    with either("-o", "hashpower=20").connect() as wire:
        assert figure(wire, "hash_power_level") == 20


def test_a_delimiter_turns_detail_on(either):
    with either("-D", "/").connect() as wire:
        store(wire, "user/1")
        assert listing(wire, "stats detail dump") == ["PREFIX user get 0 hit 0 set 1 del 0"]


def test_idle_timeout_spares_the_busy_and_the_watchers(either):
    server = either("-o", "idle_timeout=1")
    with server.connect() as watcher, server.connect() as idle, server.connect() as busy:
        assert watcher.ask("watch connevents") == b"OK\r\n"
        idle.socket.settimeout(0.1)
        while True:
            assert busy.ask("mn") == b"MN\r\n"
            try:
                assert idle.socket.recv(1) == b""
                break
            except socket.timeout:
                continue
        wait_until(lambda: figure(busy, "idle_kicks") == 1, "the count")
        wait_until(lambda: b"reason=idle_timeout" in watcher.reader.readline(), "the event")


def test_very_verbose_logs_classes_and_requests(either, capfd):
    # Stopped before its log is read: capfd shares a file position with it, and a close is logged.
    with either("-vv") as server, server.connect() as wire:
        store(wire, "greeting")
    log = capfd.readouterr().err.splitlines()
    assert "slab class   1: chunk size        96 perslab   10922" in log
    traffic = [line[0] + line.split(" ", 1)[1] for line in log if line[:1] in ("<", ">")]
    assert {"<set greeting 0 0 1", ">STORED"} <= set(traffic)


def test_verbosity_command_starts_a_log_that_cannot_steer_a_terminal(mclabd, capfd):
    with mclabd() as server, server.connect() as wire:
        wire.ask("get unlogged")
        assert wire.ask("verbosity 2") == b"OK\r\n"
        wire.ask("get \x1b[2J")
    log = capfd.readouterr().err
    assert "get \\x1b[2J" in log and "\x1b" not in log and "unlogged" not in log
