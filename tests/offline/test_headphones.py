"""Headphone correction, against the analogue prototypes of the Audio EQ Cookbook."""

import json
import re

import numpy as np
import pytest
from scipy import signal

import measure as m
from cookbook import HZ, prototype, spectrum
from harness import real_input
from sofa import KEMAR


def slope_q(gain, slope):
    a = 10 ** (gain / 40)
    return ((a + 1 / a) * (1 / slope - 1) + 2) ** -0.5


def impulse_response(user, path, rate=48000):
    return user.render(m.impulse(at=0, level=0.05), rate, bypass=True, headphones=path) / 0.05


def response(user, text, rate=48000):
    return spectrum(impulse_response(user, user.write("eq.txt", text), rate), rate)


def warning(user, name="eq.txt"):
    return user.otolith("render", user.wav("in.wav", [0.1]), "o.wav", f"headphones={name}").stderr


def assert_levels(heard, expected, within_db=0.1):
    assert_same(np.abs(heard), np.abs(expected), within_db)


def assert_same(heard, expected, within_db=0.1):
    audible = np.abs(expected) > 1e-3
    assert np.abs(heard[audible] / expected[audible] - 1).max() < 10 ** (within_db / 20) - 1


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("PK Fc 1000 Hz Gain 6 dB Q 2", prototype("PK", 1000, 6, 2)),
        ("PEQ Fc 100 Hz Gain -4 dB BW Oct 1", prototype("PK", 100, -4, 2**0.5)),
        ("LSC Fc 105 Hz Gain 6.4 dB Q 0.7", prototype("LSC", 105, 6.4, 0.7)),
        ("HSC Fc 10000 Hz Gain -2 dB Q 0.7", prototype("HSC", 10000, -2, 0.7)),
        ("LSC 6 dB Fc 300 Hz Gain 5 dB", prototype("LSC", 300, 5, slope_q(5, 0.5))),
        ("LS Fc 300 Hz Gain 5 dB", prototype("LSC", 300, 5, slope_q(5, 0.9))),
        ("HS Fc 3000 Hz Gain -5 dB", prototype("HSC", 3000, -5, slope_q(-5, 0.9))),
        ("LS 12dB Fc 200 Hz Gain 8 dB", prototype("LSC", 200 * 10 ** (8 / 80), 8)),
        ("HS 12dB Fc 5000 Hz Gain 8 dB", prototype("HSC", 5000 / 10 ** (8 / 80), 8)),
        ("LSQ Fc 90 Hz Gain 4 dB Q 1.2", prototype("LSC", 90, 4, 1.2)),
        ("HSQ Fc 4000 Hz Gain -4 dB Q 0.5", prototype("HSC", 4000, -4, 0.5)),
        ("LS Q  Fc 90 Hz Gain 4 dB Q 1.2", prototype("LSC", 90, 4, 1.2)),
        ("Modal Fc 100H z Gain 3,0 dB Q 5,41 T60 target 100 ms", prototype("PK", 100, 3, 5.41)),
        ("LP1 Fc 2000 Hz", prototype("LP1", 2000)),
        ("HP1 Fc 200 Hz", 1 - prototype("LP1", 200)),
        ("LP Fc 8000 Hz", prototype("LP", 8000)),
        ("HP Fc 30 Hz", prototype("HP", 30)),
        ("LPQ Fc 5000 Hz Q 2", prototype("LP", 5000, q=2)),
        ("HPQ Fc 80 Hz Q 0.5", prototype("HP", 80, q=0.5)),
        ("BP Fc 1000 Hz Q 0.3", prototype("BP", 1000, q=0.3)),
        ("NO Fc 800 Hz", prototype("NO", 800, q=30)),
        ("AP Fc 900 Hz Q 0.7", prototype("AP", 900, q=0.7)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_filter_type(user, line, expected):
    text = f"Preamp: -3 dB\nFilter 1: ON {line}\nFilter 2: OFF PK Fc 50 Hz Gain 9 dB Q 1\n"
    assert_same(response(user, text)[:, 1], expected * 10 ** (-3 / 20))


@pytest.mark.parametrize("rate", [44100, 192000])
def test_a_file_from_autoeq(user, rate):
    text = real_input("hd650-ParametricEQ.txt").read_text()
    expected = 10 ** (-6.1 / 20)
    for kind, *numbers in re.findall(r"ON (\w+) Fc (\S+) Hz Gain (\S+) dB Q (\S+)", text):
        expected = expected * prototype(kind, *map(float, numbers), rate)
    assert_same(response(user, text, rate)[:, 0], expected)


def test_graphic_eq_is_straight_between_its_points(user):
    hz = np.unique(np.geomspace(20, 20000, 127).round())
    gains = np.round(4 * np.sin(np.log2(hz)) - 5, 1)
    text = "GraphicEQ: " + "; ".join(f"{f:.0f} {g}" for f, g in zip(hz, gains))
    heard = m.db(np.abs(response(user, text)[:, 0]) ** 2)
    assert np.abs(heard - np.interp(np.log(HZ), np.log(hz), gains)).max() < 0.1


def test_channel_lines_choose_an_ear(user):
    heard = response(user, "Channel: R\nPreamp: -6 dB\nChannel: L\nFilter: ON LP Fc 2000 Hz\n")
    assert_same(heard[:, 0], prototype("LP", 2000))
    assert_same(heard[:, 1], np.full(len(HZ), 10 ** (-6 / 20)))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Preamp: -1 dB\nConvolution: room.wav\n", "line 2: there is no file 'room.wav'"),
        ("Include: other.txt\nPreamp: -1 dB\n", "line 1: there is no file 'other.txt'"),
        ("Include other.txt\nPreamp: -1 dB\n", "needs a colon"),
        ("Include: EQ.TXT\n", "includes itself"),
        ("Preamp: 0 dB\nVSTPlugin: Library a.dll\n", "line 2: the directive 'VSTPlugin'"),
        ("If: sampleRate == 48000\nPreamp: -1 dB\nEndIf:\n", "the directive 'If'"),
        ("Copy: L=R R=L\n", "the directive 'Copy'"),
        ("Stage: premix\nPreamp: -1 dB\n", "unknown stage"),
        ("Device: DAC\nPreamp: -1 dB\nDevice: TV\nPreamp: -2 dB\n", "devices ('DAC', 'TV')"),
        ("Delay: 6000 ms\n", "limit is 5 s"),
        ("Filter 1: ON PK Fc 0 Hz Gain 3 dB Q 1", "needs Fc"),
        ("Filter 1: ON PK Fc 100 Hz Gain 3 dB Q 0", "needs Q"),
        ("Filter 1: ON PK Fc 8.000 Hz Gain 3 dB Q 1", "ambiguous"),
        ("Filter 1: ON PK Fc 8.000 Hz Gain 3.0 dB Q 1.0", "ambiguous"),
        ("[Frequencies]\r\nFrequency1=10\r\n[Gains]\r\nGain1=3\r\n", "peace.txt"),
        ("<?xml version='1.0'?>\n<map>\n<int name='65538' value='1'/>\n</map>", ".vdc or .irs"),
        ("<!DOCTYPE html>\n<html><body>Preamp: -6 dB</body></html>", "web page"),
        ("SR_48000:1,0,0,2.5,-0.9\n", "not stable"),
        ("SR_48000:1,0,0,0\n", "five for each"),
        ('{"input": {"plugins_order": []}}', "microphone"),
        ('{"output": {"plugins_order": ["limiter#0"]}}', "only: limiter"),
        ('{"output":\n{"plugins_order": [}}', "line 2: is not valid JSON"),
        ("Filter 1: ON IIR Order 2 Coefficients 1 0 0 1 0 0", "'IIR' is not supported"),
        ("Filter 1: ON PK Fc 100 Hz Gain 3 dB", "needs Q"),
        ("Filter 1 ON PK Fc 100 Hz Gain 3 dB Q 1\nPreamp: 0 dB", "needs a colon"),
        ("Filter 1: ON PK Fc 100 Hz Gain 60 dB Q 9", "boosts"),
        ("Filter 1: ON PK Fc 1,250 Hz Gain 3 dB Q 1", "ambiguous"),
        ("GraphicEQ: 100 1; 50 2", "must rise"),
        ("frequency,raw\n20,1\n", "has no Preamp"),
        ("Filter: ON LP Fc 9000 Hz\n" * 65, "limit of 64"),
    ],
)
def test_what_cannot_be_obeyed_is_named(user, text, named):
    message = user.refusal("set", f"headphones={user.write('eq.txt', text)}")
    assert named in message and "eq.txt" in message


PEAK = prototype("PK", 8000, 6, 1.41)
PEAK_LINE = "Filter 1: ON PK Fc 8000 Hz Gain 6.0 dB Q 1.41\r\n"


@pytest.mark.parametrize(
    "text",
    [
        "Room EQ V5.20\nEqualiser: Generic\nL+R: 3\nFilter 1: ON PK Fc 8.000 Hz Gain 6,0 dB Q 1,41",
        "Filter 1: ON PK Fc 8.000 Hz Gain 6 dB Q 1,410",
        "Preamp: 0,0 dB\nFilter 1: ON PK Fc 8.000 Hz Gain 6 dB Q 141e-2",
        "# takes 1,2 and 3\nFilter 1: ON PK Fc 8,000 Hz Gain 6.0 dB Q 1.41",
        *(
            f"Filter 1: ON PK Fc {fc} Gain 6.0 dB Q 1.41"
            for fc in ("8 000 Hz", "8\u202f000 Hz", "8\u2009000,0Hz", "8'000 Hz", "8\u2019000 Hz")
            + ("8,000.0 Hz", "8.000,0 Hz", "8.000 kHz", "8000.000 Hz")
        ),
        PEAK_LINE + "Filter 2: ON PK Fc 0 Hz Gain 0.0 dB Q 0.00\nFilter 3: ON None\n"
        "Filter 4: ON LSC Fc 0 Hz Gain 0 dB Q 0\nFilter 5: ON PK Fc 100 Hz Gain 0 dB Q 0\n",
        "Preamp: 0 dB\nFilter Settings file\nRoom EQ V5.31\nNo measurement\n" + PEAK_LINE,
        "Device: all\nStage: capture\nPreamp: 9 dB\nStage: post-mix\nCopy: L=L R=R\n" + PEAK_LINE,
        "Device: Speakers USB DAC {0c5e1a42}\nDelay: 0 ms\n" + PEAK_LINE,
    ],
)
def test_ways_to_write_one_peak(user, text):
    assert_same(response(user, text)[:, 0], PEAK)


@pytest.mark.parametrize(
    "name",
    "rew-german.txt rew-english.txt pasted-from-a-page.txt unused-slots.txt apo/config.txt "
    "apo/convolution.txt easyeffects.json headphone-fir.wav".split(),
)
def test_real_files_of_one_peak(user, name):
    for heard in spectrum(impulse_response(user, real_input(f"failing/{name}"))).T:
        assert_levels(heard, PEAK, 0.2)


def test_three_decimals_among_decimal_points_are_decimals(user):
    text = "Filter: ON PK Fc 31.250 Hz Gain 3 dB Q 1\nFilter: ON PK Fc 20.000 Hz Gain -2.5 dB Q 1"
    expected = prototype("PK", 31.25, 3, 1) * prototype("PK", 20, -2.5, 1)
    assert_same(response(user, text)[:, 0], expected)
    assert "Equalizer APO would read 20000 Hz" in warning(user)


@pytest.mark.parametrize("thousands", [" ", "."])
def test_a_curve_with_thousands_separators(user, thousands):
    heard = response(user, f"GraphicEQ: 100 0,0; 1{thousands}000 -6,5; 10{thousands}000 0")
    expected = np.interp(np.log10(HZ), [2, 3, 4], [0, -6.5, 0])
    assert_levels(heard[:, 0], 10 ** (expected / 20))


def test_includes_are_found_as_windows_finds_them(user):
    user.write("Phones/left #1.txt", "Preamp: -2 dB\nChannel: R\nInclude: ..\\PEAK.txt # mine\n")
    user.write("peak.txt", PEAK_LINE.encode("utf-16"))
    whole = "C:\\Program Files\\EqualizerAPO\\config\\phones\\Left #1.txt"
    heard = response(user, f"Channel: L\r\nInclude: {whole}\r\nPreamp: -1 dB\r\n")
    assert_same(heard[:, 0], np.full(len(HZ), 10 ** (-3 / 20)))
    assert_same(heard[:, 1], PEAK)


def test_includes_are_bounded(user):
    for i in range(20):
        user.write(f"deep{i}.txt", f"Include: deep{i + 1}.txt\n")
        user.write(f"wide{i}.txt", f"Include: wide{i + 1}.txt\n" * 9 if i < 12 else "Preamp: 0 dB")
    assert "limit of 16" in user.refusal("set", "headphones=deep0.txt")
    assert "limit of 128 files" in user.refusal("set", "headphones=wide0.txt")
    user.write("deep2.txt", "\nInclude: deep1.txt\n")
    assert re.search("deep2.txt: line 2: .*cycle", user.refusal("set", "headphones=deep0.txt"))


def test_other_devices_and_channels_are_left_out_and_named(user):
    user.write("inner.txt", "Device: all\n" + PEAK_LINE + "Channel: C SUB\nPreamp: 9 dB\n")
    text = "Device: Speakers\nVSTPlugin: a.dll\nInclude: absent.txt\nDevice: Microphone\n"
    text += "Preamp: 9 dB\nDevice: Headphones DAC\nInclude: inner.txt\nDevice: all\nPreamp: -6 dB"
    assert_same(response(user, text)[:, 0], PEAK * 10 ** (-6 / 20))
    assert re.search("other than 'Headphones DAC'.*other than L and R", warning(user))


def test_each_ear_has_its_own_64_filters(user):
    line = "Filter: ON PK Fc 1000 Hz Gain {} dB Q 1\n"
    heard = response(
        user, f"Channel: L\n{line.format(0.1) * 64}Channel: R\n{line.format(-0.1) * 64}"
    )
    assert_same(heard[:, 1], prototype("PK", 1000, -0.1, 1) ** 64)


def bass_and_treble(rate):
    """A minimum-phase correction as taps, and its response at HZ."""
    zeros, poles = -2 * np.pi * np.array([[200, 3000], [100, 6000]])
    b, a = signal.bilinear(np.poly(zeros) / 2, np.poly(poles), rate)
    taps = signal.lfilter(b, a, m.impulse(rate // 10, 0, 1))
    return taps, signal.freqz(b, a, HZ, fs=rate)[1]


@pytest.mark.parametrize("phase", ["minimum", "linear", "mixed"])
@pytest.mark.parametrize(
    ("own", "rate"),
    [(48000, 48000), (44100, 48000), (48000, 44100), (44100, 96000), (96000, 48000)],
)
def test_a_fir_file_at_any_rate(user, own, rate, phase):
    taps, expected = bass_and_treble(own)
    if phase == "linear":
        taps = np.fft.fftshift(np.fft.irfft(np.abs(np.fft.rfft(taps))))
    elif phase == "mixed":
        taps = signal.lfilter([0.6, 1], [1, 0.6], taps)
    ears = impulse_response(user, user.wav("fir.irs", np.column_stack([taps, taps / 2]), own), rate)
    heard = spectrum(ears, rate)
    assert_levels(heard[:, 0], expected)
    assert_same(heard[:, 1], heard[:, 0] / 2)
    late = np.abs(ears[:, 0]).argmax() / rate - np.abs(taps).argmax() / own
    assert abs(late) < (0.003 if phase == "mixed" else 0.00005)


def test_resampling_keeps_the_time_between_the_ears(user):
    taps = np.column_stack([m.impulse(500, 0, 1), m.impulse(500, 20, 1)])
    ears = impulse_response(user, user.wav("fir.wav", taps, 44100))
    assert m.itd(ears) == pytest.approx(20 / 44100, abs=12e-6)


def test_convolutions_curves_and_delays_add_up(user):
    taps, expected = bass_and_treble(48000)
    user.wav("mono.wav", taps)
    user.wav("pair.wav", [[0.5, 0.1]])
    text = "Convolution: mono.wav\nGraphicEQ: 20 -2\nChannel: R\nConvolution: pair.wav\nDelay: 1 ms"
    heard = response(user, text) * 10 ** (2 / 20)
    assert_same(heard[:, 0], expected)
    assert_same(heard[:, 1], expected * 0.5 * np.exp(-2j * np.pi * HZ * 0.001))


@pytest.mark.parametrize(
    ("taps", "cause"),
    [
        (np.ones((9, 7)), "hrtf=FILE"),
        (np.zeros(9), "silent"),
        ([1, np.nan], "not finite"),
        (m.sine(1234, 1, level=0.002), "boosts 123"),
        (m.impulse(6 * 48000), "limit is 5 s"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wav_that_is_no_correction_is_refused(user, taps, cause):
    assert cause in user.refusal("set", f"headphones={user.wav('fir.wav', taps)}")


@pytest.mark.parametrize("rate", [48000, 96000])
def test_a_viper_file(user, rate):
    def line(own):
        a, warp = 10 ** (6 / 40), 2 * own * np.tan(np.pi * 1000 / own)
        top, bottom = signal.bilinear(
            [1, warp * a / 2, warp**2], [1, warp / a / 2, warp**2], own
        )
        return f"SR_{own}:" + ",".join(f"{c:.15f}" for c in [*top, *-bottom[1:]] * 2) + "\r\n"

    heard = response(user, line(44100) + line(48000), rate)
    assert_same(heard[:, 1], prototype("PK", 1000, 6, 2, rate) ** 2)


@pytest.mark.parametrize("poles", [[1, 1], [1, -1], [1j, -1j], [0.5, 1]], ids=str)
def test_a_viper_section_that_cancels_is_a_gain(user, poles):
    both = np.poly(poles).real
    text = "SR_48000:" + ",".join(map(str, [*1.25 * both, *-both[1:]]))
    assert_same(response(user, text)[:, 0], np.full(len(HZ), 1.25))


@pytest.mark.parametrize("name", ["flat-section.vdc", "convolver-not-set.json"])
def test_real_files_with_a_part_that_does_nothing(user, name):
    cases = json.loads(real_input("misread/cases.json").read_text())
    hz, gains = np.transpose(next(case["response"] for case in cases if case["file"] == name))
    taps = impulse_response(user, real_input(f"misread/{name}"))[:, 0]
    heard = m.db(np.abs(signal.freqz(taps, 1, hz, fs=m.RATE)[1]) ** 2)
    assert np.abs(heard - gains).max() < 0.1


def test_a_real_mistyped_preamp(user):
    assert "line 1" in user.refusal(
        "set", f"headphones={real_input('misread/mistyped-preamp.txt')}"
    )


def band(kind="Bell", frequency=8000, gain=6, q=1.41, mode="APO (DR)", slope="x1", **more):
    return dict(type=kind, frequency=frequency, gain=gain, q=q, mode=mode, slope=slope, **more)


def equaliser(left, right=None, **more):
    sides = {"left": left, "right": right or [band(gain=-9)] * len(left)}
    sides = {side: {f"band{i}": b for i, b in enumerate(bands)} for side, bands in sides.items()}
    return {"num-bands": len(left), "split-channels": bool(right), **sides, **more}


def preset(effects):
    return json.dumps({"output": {"plugins_order": list(effects), **effects}}, indent=2)


def test_an_easyeffects_preset(user):
    left = [band(), band("Lo-shelf", 105, 4, 0.7), band(mute=True), band("Off")]
    right = [band(), band("Hi-pass", 50, q=0.7, solo=True), band(), band()]
    effects = {
        "compressor#0": {"bypass": False},
        "equalizer#0": equaliser(left, right, **{"input-gain": -4, "output-gain": -2}),
        "equalizer#1": equaliser([band()], bypass=True),
        "equalizer#2": equaliser([band(frequency=500)], **{"pitch-left": 12, "pitch-right": 12}),
        "reverb#0": {"bypass": True},
        "limiter#0": {},
    }
    heard = (
        response(user, preset(effects)) * 10 ** (6 / 20) / prototype("PK", 1000, 6, 1.41)[:, None]
    )
    assert_same(heard[:, 0], PEAK * prototype("LSC", 105, 4, 0.7))
    assert_same(heard[:, 1], prototype("HP", 50, q=0.7))
    assert warning(user).endswith("left out: compressor, limiter\n")


def test_a_pulseeffects_preset_has_strings_and_states(user):
    bands = [{key: str(value) for key, value in band().items()}]
    effects = {"equalizer": equaliser(bands, state="true"), "reverb": {"state": "false"}}
    assert_same(response(user, preset(effects))[:, 1], PEAK)
    assert not warning(user)


def butterworth(order, kind, fc):
    return signal.sosfreqz(signal.butter(order, fc, kind, fs=48000, output="sos"), HZ, fs=48000)[1]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        # With 6 dB, this bell's damping is 2 (g + 1 / g) / (1 + 2 q) sqrt(g / (1 + g^2)).
        (band(frequency=1000, q=2, mode="RLC (BT)"), prototype("PK", 1000, 6, 1 / 0.632)),
        (band("Lo-pass", 900, q=1, mode="RLC (BT)", slope="x2"), prototype("LP", 900, q=1) ** 2),
        (band("Lo-shelf", 200, q=0, mode="RLC (BT)"), prototype("LSC", 200, 6, 0.5)),
        (band("Hi-shelf", 6000, q=0, mode="BWC (BT)"), prototype("HSC", 6000, 6)),
        (band("Hi-pass", 90, q=0, mode="BWC (BT)", slope="x3"), butterworth(6, "high", 90)),
        (band("Lo-pass", 5000, q=0, mode="LRX (BT)"), butterworth(2, "low", 5000) ** 2),
    ],
    ids=lambda value: f"{value['type']} {value['mode']}" if isinstance(value, dict) else "",
)
def test_the_modes_of_easyeffects(user, given, expected):
    assert_same(response(user, preset({"equalizer#0": equaliser([given])}))[:, 0], expected)


def test_a_convolver_in_easyeffects(user):
    taps, expected = bass_and_treble(48000)
    user.write("irs/hd650.irs", m.wav_bytes(taps))
    for autogain, gain in ((False, 1), (True, 1 / np.linalg.norm(taps))):
        text = preset({"convolver#0": {"kernel-name": "hd650", "autogain": autogain}})
        ears = impulse_response(user, user.write("output/mine.json", text))
        assert_same(spectrum(ears)[:, 1], expected * gain)


def test_a_convolver_with_no_kernel_is_passed_over(user):
    effects = {"convolver#0": {"kernel-name": '""'}, "equalizer#0": equaliser([band()])}
    assert_same(response(user, preset(effects))[:, 0], PEAK)


def true_stereo():
    """Left to left, left to right, right to left and right to right, each unlike the others."""
    parts = [(20, 0.5, 0.3), (33, 0.2, 0.6), (36, 0.12, 0.7), (21, 0.4, -0.2)]
    return np.column_stack(
        [signal.lfilter([1], [1, -pole], m.impulse(256, at, level)) for at, level, pole in parts]
    )


def assert_true_stereo(user, responses, correction=1, **settings):
    clicks = m.in_turn(m.impulse(4096, 500, 0.05), 2)
    ears = user.render(clicks, **settings)
    heard = np.column_stack([spectrum(ears[4096 * side :][:4096]) for side in (0, 1)])
    misfit = m.db(np.abs(heard / spectrum(responses) / np.reshape(correction, (-1, 1))) ** 2)
    assert np.abs(misfit - misfit.mean())[(HZ > 100) & (HZ < 16000)].max() < 1


@pytest.mark.parametrize("key", ["hrtf", "headphones"])
@pytest.mark.parametrize("real", [False, True])
def test_four_binaural_responses_are_a_head_for_the_front_pair(user, key, real):
    path = (
        real_input("misread/binaural-true-stereo.irs") if real else user.wav("a.irs", true_stereo())
    )
    assert_true_stereo(user, m.read_wav(path), **{key: path})


def test_such_a_head_inside_a_preset(user):
    user.write("irs/mine.irs", m.wav_bytes(true_stereo()))
    effects = {"convolver#0": {"kernel-name": "mine"}, "equalizer#0": equaliser([band()])}
    path = user.write("output/a.json", preset(effects))
    assert_true_stereo(user, true_stereo(), PEAK, headphones=path)
    said = user.otolith("render", "in.wav", "out.wav", f"headphones={path}", "hrtf=kemar").stderr
    assert "mine.irs: is left out, since hrtf names another head" in said


@pytest.mark.parametrize("real", [False, True])
def test_a_sofa_kernel_inside_a_preset_is_the_head(user, real):
    if real:
        path, head = real_input("misread/convolver-sofa.json"), real_input(
            "misread/irs/my head.sofa"
        )
    else:
        path = user.write("output/a.json", preset({"convolver#0": {"kernel-name": "my head"}}))
        head = user.write("irs/my head.sofa", KEMAR.read_bytes())
    heard = user.render(m.impulse(), azimuth=50, headphones=path)
    assert np.allclose(heard, user.render(m.impulse(), azimuth=50, hrtf=head), atol=1e-6)
    assert not np.allclose(heard[:1000], user.render(m.impulse(), azimuth=50)[:1000], atol=1e-3)


def test_a_band_that_cannot_be_played_is_named(user):
    path = user.write("a.json", preset({"equalizer#0": equaliser([band(), band("Ladder-rej")])}))
    assert "equalizer#0: band1: the type 'Ladder-rej'" in user.refusal("set", f"headphones={path}")
