"""Test signals, and measurements that share no code with the product."""

import struct

import numpy as np
from scipy import signal
from scipy.io import wavfile

RATE = 48000
SPEECH = "/usr/share/sounds/alsa/Front_Center.wav"


def wav_bytes(samples, rate=RATE, mask=None):
    """A float WAV; extensible if it has a channel mask."""
    samples = np.asarray(samples, "<f4").reshape(len(samples), -1)
    channels = samples.shape[1]
    tag = 3 if mask is None else 0xFFFE
    fmt = struct.pack("<HHIIHH", tag, channels, rate, rate * channels * 4, channels * 4, 32)
    if mask is not None:
        fmt += struct.pack("<HHI", 22, 32, mask) + bytes.fromhex("0300000000001000800000aa00389b71")
    data = samples.tobytes()
    body = b"WAVEfmt " + struct.pack("<I", len(fmt)) + fmt + b"data" + struct.pack("<I", len(data))
    return b"RIFF" + struct.pack("<I", len(body) + len(data)) + body + data


def write_wav(path, samples, rate=RATE, mask=None):
    path.write_bytes(wav_bytes(samples, rate, mask))
    return path


def read_wav(path):
    samples = wavfile.read(path)[1]
    scale = 1 if samples.dtype.kind == "f" else -float(np.iinfo(samples.dtype).min)
    return samples / np.float64(scale)


def impulse(frames=2048, at=200, level=0.25):
    samples = np.zeros(frames)
    samples[at] = level
    return samples


def sine(hz, seconds, rate=RATE, level=0.2):
    """With soft ends, so that any click is the product's."""
    samples = level * np.sin(2 * np.pi * hz * np.arange(int(seconds * rate)) / rate)
    return samples * signal.windows.tukey(len(samples), min(1, 0.1 / seconds))


def white(seconds, seed=0, rate=RATE, level=0.05):
    return level * np.random.default_rng(seed).standard_normal(int(seconds * rate))


def coloured(seconds, exponent, seed=0, rate=RATE, level=0.05):
    """Noise whose power falls as frequency to the exponent, from 20 Hz."""
    spectrum = np.fft.rfft(white(seconds, seed, rate))
    hz = np.linspace(0, rate / 2, len(spectrum))
    samples = np.fft.irfft(spectrum * (hz >= 20) / np.maximum(hz, 20) ** (exponent / 2))
    return level * samples / samples.std()


def pink(seconds, seed=0, rate=RATE):
    return coloured(seconds, 1, seed, rate)


def in_channel(samples, channel, channels):
    frames = np.zeros((len(samples), channels))
    frames[:, channel] = samples
    return frames


def in_turn(samples, channels):
    """The same sound from one channel after another."""
    return np.concatenate([in_channel(samples, c, channels) for c in range(channels)])


def db(power):
    return 10 * np.log10(np.maximum(power, 1e-30))


def level(samples):
    return db(np.mean(np.square(samples)))


def ild(ears):
    """Positive when the left ear is the louder."""
    return level(ears[:, 0]) - level(ears[:, 1])


def thirds(low, high):
    centres = 1000 * 2 ** (np.arange(-17, 14) / 3)
    return centres[(centres >= low * 0.98) & (centres <= high * 1.02)]


def band_powers(samples, centres, rate=RATE, size=None, octaves=1 / 3):
    """The mean power of the spectrum in each band, along the first axis."""
    size = size or max(len(samples), 8192)
    power = np.abs(np.fft.rfft(samples, size, axis=0)) ** 2
    hz = np.fft.rfftfreq(size, 1 / rate)
    edge = 2 ** (octaves / 2)
    return np.array([power[(hz >= c / edge) & (hz < c * edge)].mean(axis=0) for c in centres])


def band_pass(samples, low, high, rate=RATE):
    return signal.sosfilt(signal.butter(3, [low, high], "band", fs=rate, output="sos"), samples, 0)


def itd(ears, rate=RATE, low=200, high=1500, whiten=False):
    """Seconds by which the right ear is later, from the band's cross-correlation.

    The ears are on the second axis; any further axes are measured separately.
    """
    size = max(len(ears), 4096)
    spectra = np.fft.rfft(ears, size, axis=0)
    hz = np.fft.rfftfreq(size, 1 / rate)
    band = (hz >= low) & (hz <= high)
    cross = (spectra[:, 1] * spectra[:, 0].conj())[band]
    cross = cross / (np.abs(cross) + 1e-30) if whiten else cross
    coarse = np.arange(-1200, 1201, 20) * 1e-6
    values = (np.exp(2j * np.pi * np.outer(coarse, hz[band])) @ cross).real
    best = np.clip(values.argmax(axis=0), 1, len(coarse) - 2)
    before, peak, after = (
        np.take_along_axis(values, np.expand_dims(best + step, 0), 0)[0] for step in (-1, 0, 1)
    )
    return coarse[best] + 20e-6 * (before - after) / (2 * (before - 2 * peak + after))


def iacc(ears, rate=RATE):
    """The greatest normalised cross-correlation within a millisecond."""
    values = signal.correlate(ears[:, 0], ears[:, 1], method="fft")
    reach, middle = rate // 1000, len(ears) - 1
    energy = np.sqrt(np.sum(ears[:, 0] ** 2) * np.sum(ears[:, 1] ** 2))
    return np.abs(values[middle - reach : middle + reach + 1]).max() / energy


def correlation(ears):
    return np.corrcoef(ears[:, 0], ears[:, 1])[0, 1]


def loudness(ears):
    """ITU-R BS.1770 at 48 kHz, ungated, as a sum so that a tail does not dilute it."""
    shelf = [1.53512485958697, -2.69169618940638, 1.19839281085285]
    shelf += [1, -1.69065929318241, 0.73248077421585]
    high_pass = [1, -2, 1, 1, -1.99004745483398, 0.99007225036621]
    return db(np.sum(signal.sosfilt([shelf, high_pass], ears, 0) ** 2))


def true_peak(ears):
    """In dB against full scale, read at four times the rate."""
    return db(np.abs(signal.resample_poly(ears, 4, 1, axis=0)).max() ** 2)


def residue(ears, unlimited):
    """The best constant gain from the one to the other, and what that leaves, both in dB."""
    gain = np.sum(ears * unlimited) / np.sum(unlimited**2)
    return db(gain**2), level(ears - gain * unlimited) - level(ears)


def t20(response, centre, rate=RATE):
    """ISO 3382: a line through Schroeder's curve from -5 to -25 dB."""
    band = band_pass(response, centre / 2**0.5, centre * 2**0.5, rate)
    curve = db(np.cumsum(band[::-1] ** 2)[::-1] / np.sum(band**2))
    used = np.flatnonzero((curve <= -5) & (curve >= -25))
    return -60 / np.polyfit(used / rate, curve[used], 1)[0]


def pitch(samples, rate=RATE):
    """The frequency of a tone, from the slope of its phase."""
    phase = np.unwrap(np.angle(signal.hilbert(samples * signal.windows.tukey(len(samples), 0.1))))
    middle = np.arange(len(samples) // 5, 4 * len(samples) // 5)
    return np.polyfit(middle / rate, phase[middle], 1)[0] / (2 * np.pi)


def artefacts(ears, hz, rate=RATE):
    """The energy more than 100 Hz from a tone, against the total, in dB."""
    window = signal.windows.blackmanharris(len(ears))[:, None]
    power = np.abs(np.fft.rfft(ears * window, axis=0)) ** 2
    far = np.abs(np.fft.rfftfreq(len(ears), 1 / rate) - hz) > 100
    return db(power[far].sum() / power.sum())


def clicks(ears, rate=RATE):
    """The peak above 5 kHz against the whole peak, in dB, for a low tone.

    Cutting a tone off at its crest measures about -8, and losing one sample of 440 Hz about -33.
    """
    high = signal.sosfilt(signal.butter(8, 5000, "high", fs=rate, output="sos"), ears, 0)
    return db((np.abs(high[rate // 100 :]).max() / np.abs(ears).max()) ** 2)


NO_CLICK = -55


def sounding(samples, floor=1e-4):
    """The part from the first sound to the last."""
    loud = np.flatnonzero(np.abs(samples).reshape(len(samples), -1).max(axis=1) > floor)
    return samples[loud[0] : loud[-1] + 1]


def tone_level(ears, hz, rate=RATE):
    """Each ear's amplitude at one frequency."""
    window = signal.windows.blackmanharris(len(ears))
    probe = window * np.exp(-2j * np.pi * hz * np.arange(len(ears)) / rate)
    return 2 * np.abs(probe @ ears) / window.sum()


def tone_ild(ears, hz, rate=RATE):
    left, right = tone_level(ears, hz, rate)
    return db((left / right) ** 2)
