"""GDX files: the format, against an encoder that shares no code with ours, and their use by programs and commands."""

import itertools
import math
import random
import struct
import zlib
from pathlib import Path

import pytest
from helpers import close
from programs import MARKET

import equimod as em
from equimod.formats.gdx.reading import parse_gdx
from equimod.formats.gdx.symbols import Gdx, Kind, Symbol
from equimod.formats.gdx.writing import gdx_bytes
from equimod.formats.special_values import EPS, INF, NA, UNDF, acronym

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|leaves out|no solve)")


def encoded(labels, records, version=7, compressed=False, order="<"):
    """One parameter p, whose records are by label numbers, with every shortcut that GAMS's own writer takes."""
    width = len(next(iter(records)))

    def pack(code, *values):
        return struct.pack(order + code, *values)

    def text(string):
        return bytes([len(string.encode())]) + string.encode()

    def blocks(raw):
        parts = [zlib.compress(raw[at : at + 32768]) for at in range(0, len(raw), 32768)]
        return b"".join(struct.pack(">BH", 1, len(part)) + part for part in parts) if compressed else raw

    spans = [(min(column), max(column)) for column in zip(*records)]
    codes = ["B" if high - low < 255 else "H" if high - low < 65535 else "i" for low, high in spans]
    data, last, base = [text("_DATA_"), pack(f"B{1 + 2 * width}i", width, -1, *sum(spans, ()))], None, width
    base = base if version == 7 else 10
    for index, value in sorted(records.items()):
        first = next(k for k in range(width) if last is None or index[k] != last[k])
        if last and first == width - 1 and base + index[-1] - last[-1] < 255:
            data.append(bytes([base + index[-1] - last[-1]]))
        else:
            data += [bytes([first + 1]), *(pack(codes[k], index[k] - spans[k][0]) for k in range(first, width))]
        short = {math.inf: 2, -math.inf: 3, 1.0: 6, -1.0: 7, 0.5: 8, 2.0: 9}
        data.append(bytes([short[value]]) if value in short else pack("Bd", 10, value))
        last = index
    offset = "i" if version == 5 else "q"
    head = pack("BHBiBd", 2, 0x1234, 4, 0x12345678, 8, math.pi) + b"{" + text("GAMSGDX") + pack("i", version)
    head += pack("i", compressed) * (version > 5) + text("library") + text("test")
    entry = text("p") + pack(f"{offset}iBiiiB", len(head) + 80, width, 1, 0, len(records), 0, 0) + text("a text")
    entry += bytes([compressed]) * (version > 5) + pack("Bi", 0, 0) * (version > 6)
    sections = {"_SYMB_": [entry], "_UEL_": list(map(text, labels)), "_SETT_": [text("")], "_ACRO_": []}
    parts = [blocks(b"".join([*data, b"\xff"]))]
    parts += [blocks(text(k) + pack("i", len(own)) + b"".join(own) + text(k)) for k, own in sections.items()]
    starts = list(itertools.accumulate(map(len, parts), initial=len(head) + 80))[1:5]
    return head + pack(f"i4{offset}", 19510624, *starts).ljust(80, b"\0") + b"".join(parts)


def random_records(rng, count=400):
    labels = [f"é{k}" for k in range(rng.choice([3, 300, 70_000]))]
    width, values = rng.randint(1, 4), [1.0, -1.0, 0.5, 2.0, math.inf, -math.inf]
    indices = [tuple(rng.randint(1, rng.choice([3, len(labels)])) for _ in range(width)) for _ in range(count)]
    return labels, {index: rng.choice([*values, rng.gauss(0, 1e6)]) for index in indices}


@pytest.mark.parametrize(("version", "compressed"), [(5, False), (6, False), (6, True), (7, False), (7, True)])
@pytest.mark.parametrize("order", "<>")
def test_every_version_and_byte_order_is_read(version, compressed, order):
    rng = random.Random(f"{version}{compressed}{order}")
    for count in 1, 40, 6000:
        labels, records = random_records(rng, count)
        found = parse_gdx(encoded(labels, records, version, compressed, order), "a.gdx").symbol("P")
        assert found.records == {tuple(labels[k - 1] for k in index): x for index, x in records.items()}


def test_what_is_written_is_read_back_whole():
    rng = random.Random(1)
    for _ in range(5):
        labels, numbers = random_records(rng)
        records = {tuple(labels[k - 1] for k in index): x for index, x in numbers.items()}
        domain = ("i", "*", "j", "i")[: len(next(iter(records)))]
        specials = {(str(k),): x for k, x in enumerate([EPS, NA, UNDF, INF, acronym("monday")])}
        symbols = [
            Symbol("p", Kind.PARAMETER, domain, records, "größe"),
            Symbol("s", Kind.SET, domain, {own: rng.choice(["", "a text"]) for own in records}),
            Symbol("x", Kind.VARIABLE, domain, {own: (x, 0.0, -INF, 7.0, 1.0) for own, x in records.items()}, "", 5),
            Symbol("special", Kind.PARAMETER, ("*",), specials),
        ]
        back = parse_gdx(gdx_bytes(Gdx("a.gdx", symbols, labels)), "a.gdx")
        for own, other in zip(symbols, back.symbols.values(), strict=True):
            assert own.name == other.name
            assert own.domain == other.domain
            assert own.text == other.text
            assert own.records == other.records
        assert back.symbol("special").records["0",] is EPS
        assert back.labels[: len(labels)] == labels


@pytest.mark.parametrize("compressed", [False, True])
def test_a_damaged_file_is_read_or_refused_by_name(compressed):
    rng, refused = random.Random(2), 0
    whole = encoded(list("abc"), {(1, 2): 3.5, (2, 3): 1.0, (3, 1): 7.0}, compressed=compressed)
    for _ in range(1500):
        content, at = bytearray(whole), rng.randrange(len(whole))
        content[at : rng.choice([at + 1, at + 4, None])] = rng.choice([b"", b"\xff" * 4, rng.randbytes(1)])
        try:
            dict(parse_gdx(bytes(content), "a.gdx"))
        except em.DataError as error:
            refused += 1
            assert str(error).startswith("a.gdx")
    assert refused > 700


def test_a_count_beyond_the_limit_is_refused_before_any_record_is_read():
    whole = encoded(["a"], {(1,): 3.5})
    entry = struct.pack("<iBii", 1, 1, 0, 1)
    with pytest.raises(em.DataError, match="p has 2,000,000,000 records, and the limit is"):
        parse_gdx(whole.replace(entry, struct.pack("<iBii", 1, 1, 0, 2 * 10**9)), "a.gdx")["p"]


@pytest.fixture
def saved(equimod, gms, tmp_path):
    """The market's data and solution, as its program unloads them."""
    path = gms(MARKET + "solve ship min z using lp; execute_unload 'market';", "first.gms")
    assert equimod("run", path, "--out", tmp_path / "first").exit_code == 0
    return (tmp_path / "first/market.gdx").rename(tmp_path / "market.gdx")


def test_from_python_each_symbol_is_a_dataframe(saved):
    frames = em.read_gdx(saved)
    assert frames["KM"].value["north", "elm"] == 4
    assert frames["km"].index.names == ["i", "j"]
    assert frames["x"].level.to_dict() == close(
        {("north", "ash"): 30, ("north", "elm"): 0, ("South", "ash"): 10, ("South", "elm"): 20}
    )
    assert frames["demand"].marginal.tolist() == close([6, 4])
    assert frames["rate"].value.item() == 2
    assert list(frames["i"].index) == ["north", "South"]


def test_the_load_family(saved, shown, gms, tmp_path):
    text = """set mill, town / ELM /, seen, every; parameter km(mill,town), d(*,*) / river.ash 9 /, rate;
    variable x(*,*);
$gdxin MARKET
$load mill=i km seen<km.dim2 every=*
$loadm d=km
$loaddc rate x
scalar n; n = card(every); display km, seen, d, rate, x.l, n;"""
    assert shown(text) == {
        "km": {"north.ELM": 4, "South.ELM": 2},
        "seen": {"ELM": 1, "ash": 1},
        "d": {"river.ash": 9, "north.ash": 1, "north.ELM": 4, "South.ash": 3, "South.ELM": 2},
        "rate": 2,
        "x.L": close({"north.ash": 30, "South.ash": 10, "South.ELM": 20}),
        "n": 4,
    }
    em.transcribe(gms(text), tmp_path / "out")
    assert (tmp_path / "out/data/model/km.csv").read_text() == "mill,town,value\nnorth,ELM,4\nSouth,ELM,2\n"
    for last, message in [
        ("$loaddc km", "line 3: the label 'ash' of km in market.gdx is not in the set j"),
        ("$load kms=km", "kms is not declared"),
        ("$load km=cap", "km has 2 indices, and cap in the file 1"),
        ("$load km=kms", "has no symbol kms. Did you mean 'km'"),
        ("$load j", "j has its data already"),
    ]:
        with pytest.raises(em.DataError, match=message):
            shown(f"set i / north, south /, j / elm /; parameter km(i,j);\n$gdxin market\n{last}")


def test_a_load_as_the_program_runs_becomes_a_table_and_replaces_what_was_there(saved, gms, tmp_path):
    text = """set i / north, river /; parameter c(i) / river 1 /, s; s = c('river');
    execute_load 'market.gdx', c=cap; s = s + sum(i, c(i)); display s;"""
    runner = em.transcribe(gms(text), tmp_path / "out")
    saved.unlink()
    assert (tmp_path / "out/data/model/c_loaded.csv").read_text() == "i,value\nnorth,30\n"
    assert em.run(runner).displays[0].values == {(): 31}


@pytest.mark.parametrize("out", [False, True])
def test_a_file_that_the_run_writes_is_read_back(as_json, gms, tmp_path, out):
    tail = """set k / 1, 2 /; parameter r(*), kept(i); option savepoint = 1; solve ship min z using lp;
    loop(k, cap(i) = cap(i) + 1; execute_unload 'a', cap; execute_load 'A.gdx', kept=cap; r(k) = kept('north'));
    option clear = x; execute_loadpoint 'ship_p'; r('x') = x.l('south','elm'); display r;"""
    found = as_json("run", gms(MARKET + tail), *["--out", tmp_path / "out"] * out)["displays"][0]["values"]
    assert [each["value"] for each in found] == close([31, 32, 20])
    assert (tmp_path / "out/a.gdx").exists() == out


def test_gdxout_writes_the_data_as_they_are_read(equimod, gms, tmp_path):
    path = gms("set i / a 'first' /; parameter p(i) / a 2 /; p(i) = 3;\n$gdxout b\n$unload i p=q\n$gdxout")
    assert equimod("run", path, "--out", tmp_path / "out").exit_code == 0
    frames = em.read_gdx(tmp_path / "out/b.gdx")
    assert frames["i"].text["a"] == "first"
    assert frames["q"].value["a"] == 2


def test_a_gdx_file_as_data(equimod, as_json, gms, tmp_path):
    def write(*symbols):
        (tmp_path / "new.gdx").write_bytes(gdx_bytes(Gdx("new", symbols)))
        return tmp_path / "new.gdx"

    path, rate = gms(MARKET + "solve ship min z using lp;"), Symbol("RATE", Kind.PARAMETER, (), {(): 1.0})
    data = write(rate, Symbol("need", Kind.PARAMETER, ("*",), {("ELM",): 5.0}), Symbol("other", Kind.SET, ("*",), {}))
    found = as_json("run", path, "--data", data)
    assert found["solves"][0]["objective"] == close(10)
    assert "does not read other" in found["notes"][0]
    assert em.sweep(path, {"km[south,elm]": [1]}, data=data, processes=2)["ship: z"].item() == close(5)
    assert "reads none of its symbols" in equimod("run", "oligopoly", "--data", data).stderr
    costs = {(f"firm{k}",): 7.0 for k in range(1, 6)}
    by_gdx = em.run("oligopoly", write(Symbol("c", Kind.PARAMETER, ("*",), costs)))
    assert repr(by_gdx) == repr(em.run("oligopoly", settings={"c[*]": 7})) != repr(em.run("oligopoly"))


def test_a_gdx_file_as_a_reference_and_as_a_start(equimod, saved, gms, tmp_path):
    path = gms(MARKET + "display rate; solve ship min z using lp;")
    assert "MATCH" in equimod("run", path, "--compare", saved).stdout
    assert equimod("run", path, "--compare", saved, "--set", "need[elm]=21").exit_code == 1
    roots = "variable x; equation e; e.. sqr(x) =e= 4; x.l = %start%; model m / e /; solve m using cns;"
    equimod("run", gms(roots), "--define", "start=-1", "--gdx", "--out", tmp_path / "low")
    again = equimod("run", gms(roots), "--define", "start=1", "--start", tmp_path / "low/results.gdx")
    assert "-2.000" in again.stdout


def test_any_model_can_be_saved_as_gdx_and_compared_with_that(equimod, tmp_path):
    assert equimod("run", "oligopoly", "--gdx", "--out", tmp_path).exit_code == 0
    assert "RESULTS" in em.read_gdx(tmp_path / "results.gdx")
    assert "--out" in equimod("run", "oligopoly", "--gdx").stderr


def test_an_acronym_is_stored_as_gams_stores_it():
    """GAMS's gdx library has GMS_SV_ACR = 10.0e300 for the first. It takes 1e300 for UNDF."""
    old = parse_gdx((Path(__file__).parents[1] / "released_0_2/regimes.gdx").read_bytes(), "regimes.gdx")
    written = gdx_bytes(old)
    assert struct.pack("<d", 2e301) in written
    for each in old, parse_gdx(written, "new.gdx"):
        assert [value.name for value in each.symbols["regime"].records.values()] == ["pegged", "floating"]
