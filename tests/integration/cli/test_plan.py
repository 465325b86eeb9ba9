"""`mclab plan`: its predictions against real memcached, and its input as people save it."""

import json
import subprocess

import pytest

from support.programs import DEADLINE_S, MCLAB, ROOT


def run(*words, saved=b""):
    return subprocess.run([MCLAB, "plan", *map(str, words)], input=saved, capture_output=True,
                          timeout=DEADLINE_S)


def plan(*words, saved=b""):
    done = run("--json", *words, saved=saved)
    assert (done.returncode, done.stderr) == (0, b"")
    return json.loads(done.stdout)


def as_list(items):
    return ",".join(f"{size}:{count}" for size, count in items.items())


def fill(server, items, flags=0):
    """Store the items evenly mixed, under keys of 20 bytes; return the classes and the count."""
    order = sorted((i / count, size) for size, count in items.items() for i in range(count))
    with server.connect() as wire:
        wire.send(b"".join(b"set %020d %d 0 %d noreply\r\n%s\r\n" % (i, flags, size, b"x" * size)
                           for i, (_, size) in enumerate(order)))
        slabs, held = wire.stats("slabs"), int(wire.stats()["curr_items"])
    ids = sorted({int(name.split(":")[0]) for name in slabs if ":" in name})
    return [(i, *(int(slabs[f"{i}:{name}"])
                  for name in ("chunk_size", "total_pages", "used_chunks"))) for i in ids], held


def classes(predicted):
    return [(c["class"], c["chunk_size"], c["pages"], c["chunks_held"])
            for c in predicted["classes"]]


FITS = {0: 500, 17: 12000, 18: 300, 1000: 3000, 48000: 50, 524209: 3, 524210: 2, 700000: 4}
OVERFLOWS = {100: 30000, 1000: 9000, 20000: 200}
STILL = "-o", "no_lru_maintainer,no_lru_crawler,slab_automove=0"


@pytest.mark.parametrize("options", [(), ("-f", 1.08), ("-f", 2, "-n", 100), ("-f", 1.5, "-n", 5)])
@pytest.mark.parametrize("flags", [0, 1])
def test_memcached_lays_items_out_as_predicted(memcached, options, flags):
    predicted = plan(*options, *["--flags"] * flags, "--items", as_list(FITS))
    actual = fill(memcached(*options, *STILL), FITS, flags)
    assert actual == (classes(predicted), predicted["items_held"])
    assert predicted["items_held"] == sum(FITS.values())


@pytest.mark.parametrize("items, memory", [({1000: 9000}, 4), (OVERFLOWS, 8), (OVERFLOWS, 2)])
def test_a_full_memcached_keeps_as_many_as_predicted(memcached, items, memory):
    predicted = plan("-m", memory, "--items", as_list(items))
    actual = fill(memcached("-m", memory, *STILL), items)
    assert actual == (classes(predicted), predicted["items_held"])
    assert predicted["items_held"] < sum(items.values())


def test_the_best_factor_makes_memcached_hold_more(memcached):
    items = {1110: 8000, 3700: 2000}
    predicted = plan("--items", as_list(items))
    best = predicted["best"]
    assert best["pages_needed"] < predicted["pages_needed"]
    memory = "-m", best["pages_needed"], *STILL
    assert fill(memcached(*memory, "-f", best["growth_factor"]), items)[1] == 10000
    assert fill(memcached(*memory), items)[1] < 10000


def test_memcached_refuses_what_is_called_too_large(memcached):
    items = {1048497: 1, 1048498: 2}
    assert plan("--items", as_list(items))["items_too_large"] == 2
    assert fill(memcached(), items)[1] == 1
    assert plan("-I", "2m", "--items", as_list(items))["items_too_large"] == 0


@pytest.mark.parametrize("saved", [
    b"size,count\n100,12000\n1536,40\n",
    b"100\t12000\r1536\t40",
    b'\xef\xbb\xbfCOUNT,Note,Value size\r\n"12,000","a, ""b""\nc",100 B\r\n,,\r\n40,,1.5 KiB\r\n',
    "sep=;\nPlan für 2026;;\n\n;Größe;Size;Count\n;ä;100;12.000\n;ö;1,5 KB;40\n".encode("cp1252"),
    "Size (KB)\tItems\n0.09765625\t1.2E+04\n1.5\t40.0\nTotal\t12040\n".encode("utf-16"),
    "name,size,count\na,100,12000\nb,1536,40\n合计,1636,12040\n".encode(),
    "Name;Size;Count\na;100;12000\nИтого:;100;12000\nb;1536;40\nSUMME;1636;12040\n".encode(),
    b"# sizes\nsize,count,key_size\n100,12k,20\nsize,count,key_size\n1536,40,\n",
])
def test_a_sheet_reads_the_same_however_it_was_saved(saved):
    assert plan("-", saved=saved) == plan("--items", "100:12,000, 1.5KiB x 40")


@pytest.mark.parametrize("saved, cause", [
    (b"", "found no row with the headings"),
    (b"size,count\n", "no items"),
    (b"size,count\n1,1\n#N/A,5\n", "line 3: the size '#N/A' is not"),
    (b"size,count\n100\n", "line 2: the count is missing"),
    (b"size,count\n100,1.500\n", "the count '1.500' is not a whole number"),
    (b"size,count\n100,12,000\n", "line 2: 3 cells in 2 columns"),
    (b"size,bytes,count\n1,2,3\n", "two columns could be the size"),
    (b'size,count\n"1,1\n', "line 2: a quote is never closed"),
    (b"size,count,key size\n1,1,251\n", "a key has from 1 to 250 bytes"),
    (b"size,count\n1,99999999999\n", "at most 10 billion"),
    (b"size,count\n\x1b[2J,1\n", r"'\x1b[2J'"),
    (b"PK\3\4\0", "save its sheet as CSV"),
])
def test_a_mistake_in_a_sheet_gets_its_cause(saved, cause):
    done = run("-", saved=saved)
    assert (done.returncode, done.stdout) == (1, b"")
    assert cause in done.stderr.decode()


def test_a_mistake_in_piped_input_says_where():
    assert b"standard input: line 2" in run("-", saved=b"size,count\nbig,1\n").stderr


def test_no_factor_is_advised_when_no_item_can_be_stored():
    report = run("--items", "2m:5").stdout
    assert b"Too large: 5" in report and b"growth factor" not in report


@pytest.mark.parametrize("words", [
    [], ["--items", "100"], ["--items", "1:1", "-f", "1"], ["--items", "1:1", "-I", "1k"]])
def test_wrong_usage(words):
    assert run(*words).returncode == 2


def test_the_report_states_the_figures_in_80_columns():
    sheet = ROOT / "examples/items.csv"
    predicted, report = plan(sheet), run(sheet).stdout.decode()
    assert max(map(len, report.splitlines())) <= 80
    for figure in (f"{predicted['items_held']:,} of", f"-m {predicted['pages_needed']}.",
                   f"-f {predicted['best']['growth_factor']} needs"):
        assert figure in " ".join(report.split())
