"""Headphones by name: getting the catalogue, searching it, and using what is found."""

import gzip
import json
import lzma
import os
import pty
import random
import re
import threading

import numpy as np
import pytest
from scipy import signal

import measure as m
from catalogue import PEAK, USUAL, Server, as_text, catalogue, entries, reply
from cookbook import HZ, prototype, spectrum
from harness import BUILD, OTOLITH, SANITIZED, real_input

BEST = "sennheiser:hd_650::oratory1990_harman_target"
OPRA = "https://github.com/opra-project/OPRA"


def search(user, *words):
    return json.loads(user.otolith("headphones", "search", "--json", *words).stdout)["corrections"]


def chosen(user):
    return user.otolith("get", "headphones").stdout.strip()


def heard(user):
    """The level of the correction in use at each frequency, in dB."""
    ears = user.render(m.impulse(16384, 0, 0.01), bypass=True, headphones=chosen(user))
    return m.db(np.abs(spectrum(ears[:16384, 0] / 0.01)) ** 2)


def expected(parameters):
    """From the analogue prototypes, and for a slope from SciPy's Butterworth filter."""
    names = dict(peak_dip="PK", low_shelf="LSC", high_shelf="HSC", band_pass="BP", band_stop="NO")
    total = np.full(len(HZ), 10 ** (parameters["gain_db"] / 20), complex)
    for band in parameters["bands"]:
        kind, hz = band["type"], band["frequency"]
        if kind in names:
            total *= prototype(names[kind], hz, band.get("gain_db", 0), band["q"])
        else:
            sos = signal.butter(band["slope"] // 6, hz, kind[:-5], fs=m.RATE, output="sos")
            total *= signal.sosfreqz(sos, HZ, fs=m.RATE)[1]
    return m.db(np.abs(total) ** 2)


@pytest.fixture
def server(user, catalogue):
    with Server() as running:
        user.env["OTOLITH_CATALOGUE"] = running.address
        yield running


def test_the_first_search_fetches_once_and_says_nothing_of_the_user(user, server):
    for words in (["list"], ["status"], ["complete", "headphones", "use", ""], ["preset", "list"]):
        user.otolith(*words)
    assert not server.requests
    server.answer = reply(gzip.compress(USUAL.encode()), Content_Encoding="gzip")
    assert search(user, "hd650")[0]["id"] == search(user, "HD", "650")[0]["id"] == BEST
    ((path, headers),) = server.requests
    assert path == "/database_v1.jsonl" and headers["User-Agent"] == "Otolith"
    assert set(headers) == {"Host", "User-Agent", "Accept", "Accept-Encoding"}

    server.answer = reply(as_text(entries("Koss", "Porta Pro")).encode())
    assert "has 1 corrections" in user.otolith("headphones", "update").stdout
    assert search(user, "portapro") and not search(user, "hd650")


WHOLE = USUAL.encode()
BAD_ANSWERS = {
    "missing": (reply(b"gone", 404), "404"),
    "cut": (reply(WHOLE[: WHOLE.index(b"\n", 900) + 1], Content_Length=len(WHOLE)), "cut short"),
    "cut in a line": (reply(WHOLE[:-20]), "cut short"),
    "cut before a product": (reply(WHOLE[: WHOLE.rindex(b"\n", 0, -1) + 1]), "cut short"),
    "a hotel's login": (reply(b"<html>\nWelcome</html>\n"), "line 1 is not an entry"),
    "a bad line": (reply(WHOLE + b'{"type": oops}\n' + WHOLE), "line 55 is not an entry"),
    "zeros": (reply(WHOLE + bytes(4096)), "is not an entry"),
    "empty": (reply(b""), "no corrections"),
    "said to be huge": (reply(WHOLE, Content_Length=10**9), "limit of 64 MiB"),
    "huge once unpacked": (
        reply(gzip.compress(b"\n" * (65 << 20), 1), Content_Encoding="gzip"),
        "limit of 64 MiB",
    ),
    "led to a file": (reply(b"", 302, Location="file:///dev/null"), "file"),
    "led in a circle": (reply(b"", 302, Location="/again"), "redirects"),
}


def test_a_bad_download_is_explained_and_leaves_the_last_good_copy(user, server):
    server.answer = BAD_ANSWERS["missing"][0]
    assert "last copy" not in user.refusal("headphones", "search", "hd650")
    server.answer = reply(WHOLE)
    before = search(user, "hd650")
    for name, (server.answer, cause) in BAD_ANSWERS.items():
        message = user.refusal("headphones", "update").splitlines()[-1]
        assert cause in message and "last copy stays" in message, name
        assert search(user, "hd650") == before, name


def test_a_server_that_never_answers_is_given_up(user, server):
    over = threading.Event()
    server.answer = lambda _: over.wait()
    helper = BUILD / "cli/catalogue/otolith-fetch"
    assert "timed out" in user.run(helper, server.address, 1000, 1, status=1).stderr
    over.set()


def test_https_needs_a_trusted_certificate_and_is_never_left(user, server):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", "-"]
    pem = user.run("openssl", "req", "-x509", *key, "-subj", "/CN=127.0.0.1").stdout
    path = user.write("own.pem", pem)
    with Server(path) as secure:
        user.env["OTOLITH_CATALOGUE"] = secure.address
        assert "certificate" in user.refusal("headphones", "update") and not secure.requests
        user.env["SSL_CERT_FILE"] = str(path)
        assert search(user, "hd650")[0]["id"] == BEST
        secure.answer = reply(b"", 302, Location=server.address, Content_Length=0)
        assert '"http"' in user.refusal("headphones", "update") and not server.requests


def test_a_terminal_gets_a_progress_bar(user, server):
    server.answer = reply(WHOLE, Content_Length=len(WHOLE))
    ours, theirs = pty.openpty()
    assert user.start(OTOLITH, "headphones", "update", stderr=theirs).wait(30) == 0
    assert "#] 100%" in os.read(ours, 65536).decode()
    assert "%" not in user.otolith("headphones", "update").stderr
    os.close(ours)
    os.close(theirs)


def test_a_damaged_copy_is_made_again(user, catalogue, cache):
    search(user, "hd650")
    copy = cache / "otolith/catalogue.bin"
    copy.write_bytes(copy.read_bytes().replace(b"-3", b"+9"))
    user.otolith("headphones", "use", BEST)
    assert "Preamp: -3 dB" in open(chosen(user), encoding="utf-8").read()


def test_duplicates_are_joined_and_the_best_measurement_is_first(user, catalogue):
    found = [c for c in search(user, "sennheiser hd650") if "650" in c["id"]]
    assert {(c["vendor"], c["product"]) for c in found} == {("Sennheiser", "HD 650")}
    assert [c["details"] for c in found] == [
        "Harman Target",
        "Measured by Rtings",
        "Measured by Innerfidelity",
        "USound Target",
        "Measured by crinacle (worn earpads)",
    ]
    assert "worn" in search(user, "hd 650 worn")[0]["details"]
    said = user.otolith("headphones", "search", "hd650").stdout
    assert "By oratory1990" in said and OPRA in said and "CC BY-SA" in said


def test_a_curly_apostrophe_does_not_make_a_measurement_a_variant(user, catalogue):
    ways = ("Measured by Rtings (worn earpads)", "Measured by Ted’s Hoard")
    catalogue.write_text(as_text(*(entries("Koss", "KSC75", details=way) for way in ways)))
    assert [found["details"] for found in search(user, "ksc75")] == list(reversed(ways))


def test_the_search_forgives_what_people_and_bluetooth_do_to_a_name(user, catalogue):
    for words, product in {
        "650 hd SENNHEISER": "HD 650",
        "senheiser hd-600": "HD 600",
        "LE_WF-1000XM4": "WF-1000XM4",
        "wh 1000mx4": "WH-1000XM4",
        "Max’s AirPods Pro": "AirPods Pro",
        "AirPods Pro de Max": "AirPods Pro",
        "air pods pro ii": "AirPods Pro (2nd generation)",
        "rode nth100": "NTH-100",
    }.items():
        assert search(user, words)[0]["product"] == product, words
    assert search(user, "zebra 12") == search(user, "?") == []
    assert "give the name" in user.refusal("headphones", "search")


def test_a_guess_is_never_applied(user, catalogue):
    for words in (
        "aria",
        "1000xm4",
        "hd 560",
        "hd 6500",
        "senheiser hd 650",
        "airpods pro",
        "sony",
    ):
        refused = user.otolith("headphones", "use", words, status=1)
        assert "nothing was changed" in refused.stderr and "::" in refused.stdout, words
    assert "no correction with the id" in user.refusal("headphones", "use", "sony:nope::x")
    assert chosen(user) == "none" and not list(user.home.rglob("*.txt"))
    for words in ("moondrop aria", "LE_WH-1000XM4", "airpods pro 2", "hd650"):
        user.otolith("headphones", "use", *words.split())
    assert BEST in open(chosen(user), encoding="utf-8").read()
    assert "headphones search" in user.refusal("set", "headphones=HD 650")


def test_what_is_used_is_an_ordinary_file_that_works_offline(user, catalogue, cache):
    user.otolith("set", "correction=false")
    said = user.otolith("headphones", "use", BEST).stdout
    path = user.home / chosen(user)
    assert path.is_relative_to(user.home / ".local/share/otolith")
    assert all("oratory1990" in text and "OPRA" in text for text in (said, path.name))
    assert OPRA in said and OPRA in path.read_text()
    assert user.otolith("get", "correction").stdout == "true\n"

    edited = path.read_text().replace("-3 dB", "-9 dB")
    path.write_text(edited)
    user.otolith("headphones", "use", BEST, "--device", "dac")
    assert path.read_text() == edited and chosen(user) == str(path)
    assert re.search(r'\[device "dac"\]\nheadphones = .*\(2\).txt', user.remembered.read_text())
    catalogue.unlink()
    (cache / "otolith/catalogue.bin").unlink()
    assert np.abs(heard(user) - expected({"gain_db": -9, "bands": [PEAK]})).max() < 0.05


def test_every_type_of_band_plays_as_its_schema_says(user, catalogue):
    kinds = ("peak_dip", "low_shelf", "high_shelf", "band_pass", "band_stop")
    bands = [{"type": kind, "frequency": 8.125, "gain_db": 4, "q": 1.234} for kind in kinds[:2]]
    bands += [{"type": kind, "frequency": 1000.5, "gain_db": 4, "q": 0.707} for kind in kinds]
    for slope, kind in zip(range(6, 42, 6), ["low_pass", "high_pass"] * 3):
        bands.append({"type": kind, "frequency": 700, "slope": slope})
    models = [entries("A", f"M {i}", gain=-5, bands=[band]) for i, band in enumerate(bands)]
    catalogue.write_text(as_text(*models))
    for model, band in zip(models, bands):
        assert not user.otolith("headphones", "use", model[1]["id"]).stderr
        wanted = expected({"gain_db": -5, "bands": [band]})
        assert np.abs(heard(user) - wanted)[wanted > -60].max() < 0.05, band


def test_a_correction_that_cannot_be_played_is_refused_by_name_and_names_stay_text(user, catalogue):
    cases = {
        "tilt": [{**PEAK, "type": "tilt"}],
        "no usable q": [{**PEAK, "q": "1"}],
        "no usable slope": [{"type": "low_pass", "frequency": 90, "slope": 7}],
        "the limit is 30 dB": [{**PEAK, "gain_db": 60}],
        "not a parametric": None,
    }
    models = [entries("A", f"M {i}", bands=bands) for i, bands in enumerate(cases.values())]
    odd = entries("../..", "/x\x1b[2J\x9b", details="x\nPreamp: 20 dB")
    catalogue.write_text(as_text(*models, odd))
    said = user.otolith("headphones", "use", odd[1]["id"]).stdout
    assert "\x1b" not in said and "\x9b" not in said
    assert np.abs(heard(user) - expected({"gain_db": -3, "bands": [PEAK]})).max() < 0.05
    for model, cause in zip(models, cases):
        message = user.refusal("headphones", "use", model[1]["id"])
        assert model[1]["id"] in message and cause in message
    stored = (user.home / ".local/share/otolith/corrections").iterdir()
    assert [str(path) for path in stored] == [chosen(user)]


@pytest.fixture
def opra(catalogue):
    catalogue.write_bytes(lzma.decompress(real_input("opra-database_v1.jsonl.xz").read_bytes()))
    lines = map(json.loads, catalogue.read_text().splitlines())
    return {line["id"]: line["data"]["parameters"] for line in lines if line["type"] == "eq"}


def test_opras_corrections_load(user, catalogue, opra, record_property):
    """STRIDE=1 loads every one."""
    stride = int(os.environ.get("STRIDE", 20))
    lines = user.run(BUILD / "tests/load-catalogue", catalogue, stride).stdout.splitlines()
    results = dict(line.split("\t") for line in lines)
    assert list(results) == list(opra)[::stride]
    record_property("loaded", len(results))
    assert not {name: cause for name, cause in results.items() if cause}


def test_a_sample_of_opras_corrections_sounds_as_computed(user, opra, record_property):
    """One that would be a blast is lowered, and says by how much."""
    worst = 0
    for name in random.Random(1).sample(sorted(opra), 10 if SANITIZED else 200):
        lowered = re.search(r"lowered by (\S+) dB", user.otolith("headphones", "use", name).stderr)
        wanted = expected(opra[name]) - float(lowered[1] if lowered else 0)
        worst = max(worst, np.abs(heard(user) - wanted).max())
        assert worst < 0.2, name
    record_property("worst error, dB", worst)


# As they are typed, or as Bluetooth and USB name them; and OPRA's name for the model.
WELL_KNOWN = {
    "hd650": "Sennheiser HD 650",
    "Sennheiser HD-600": "Sennheiser HD 600",
    "senheiser hd 560s": "Sennheiser HD 560S",
    "hd800s": "Sennheiser HD 800 S",
    "MOMENTUM 4": "Sennheiser Momentum 4 Wireless",
    "MOMENTUM TW 3": "Sennheiser Momentum True Wireless 3",
    "LE_WH-1000XM4": "Sony WH-1000XM4",
    "wh1000mx5": "Sony WH-1000XM5",
    "LE_WF-1000XM5": "Sony WF-1000XM5",
    "WH-CH720N": "Sony WH-CH720N",
    "sony 7506": "Sony MDR-7506",
    "Max's AirPods Pro": "Apple AirPods Pro",
    "Anna’s AirPods Max": "Apple AirPods Max",
    "airpods pro 2nd gen": "Apple AirPods Pro 2",
    "LE-Bose QC35 II": "Bose QuietComfort 35 II",
    "Bose QC45": "Bose QuietComfort 45",
    "Bose QC Ultra Earbuds": "Bose QuietComfort Ultra Earbuds",
    "Bose NC 700 HP": "Bose Noise Cancelling Headphones 700",
    "Galaxy Buds2 Pro (A1B2)": "Samsung Galaxy Buds2 Pro",
    "Galaxy Buds+ (1F2A)": "Samsung Galaxy Buds Plus",
    "Sam's Pixel Buds A-Series": "Google Pixel Buds A-Series",
    "Nothing Ear (2)": "Nothing ear (2)",
    "Jabra Elite 85t": "Jabra Elite 85t",
    "soundcore Life Q30": "Anker Soundcore Life Q30",
    "Beats Solo³": "Beats Solo3",
    "JBL TUNE510BT": "JBL Tune 510BT",
    "m50x": "Audio-Technica ATH-M50x",
    "audiotechnica r70x": "Audio-Technica ATH-R70x",
    "dt770 pro 80 ohm": "Beyerdynamic DT 770 Pro",
    "beyer dt880": "Beyerdynamic DT 880",
    "k371 akg": "AKG K371",
    "hifiman sundara": "HIFIMAN Sundara",
    "audeze lcd-x": "Audeze LCD-X",
    "portapro": "Koss Porta Pro",
    "fidelio x2hr": "Philips Fidelio X2HR",
    "shure se215": "Shure SE215",
    "moondrop chu ii": "Moondrop Chu 2",
    "HyperX Cloud II": "HyperX Cloud II",
    "Arctis Nova Pro Wireless": "SteelSeries Arctis Nova Pro Wireless",
    "b&w px7 s2": "Bowers & Wilkins Px7 S2",
}


def test_well_known_models_come_first(user, opra, record_property):
    found = {words: search(user, words)[0] for words in WELL_KNOWN}
    wrong = [w for w, c in found.items() if f"{c['vendor']} {c['product']}" != WELL_KNOWN[w]]
    record_property(f"right, of {len(found)}", len(found) - len(wrong))
    assert len(found) == 40 and len(wrong) <= 2, wrong
