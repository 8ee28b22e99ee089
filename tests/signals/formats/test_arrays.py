"""WAV, NumPy and MATLAB files."""

import wave

import numpy as np
import pytest
import scipy.io
import soundfile

from dcd_rtls.model import Config, InputError
from signal_files import X_REAL, Y_REAL, X, Y, assert_is_the_recording, load, rows, write

PAIR = np.column_stack((X, Y))


def write_pcm(path, codes, size=2, rate=8000):
    """Written without libsndfile, which is the reader."""
    aligned = codes.ravel() << (8 * size - 16)
    with wave.open(str(path), "wb") as file:
        file.setparams((codes.ndim, size, rate, 0, "NONE", ""))
        file.writeframes(b"".join(int(v).to_bytes(size, "little", signed=True) for v in aligned))
    return path


@pytest.mark.parametrize("size", [2, 3, 4])
def test_stereo_pcm(tmp_path, size):
    signals = load(write_pcm(tmp_path / "a.wav", PAIR, size))
    assert_is_the_recording(signals)
    assert signals.sample_rate == 8000


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_float_wav(tmp_path, kind):
    scipy.io.wavfile.write(tmp_path / "a.wav", 8000, (PAIR / 32768).astype(kind))
    assert_is_the_recording(load(tmp_path / "a.wav"))


def test_a_wav_beside_a_file_of_codes(tmp_path):
    y = write(tmp_path / "y.txt", rows("{y}", X, Y))
    assert_is_the_recording(load(write_pcm(tmp_path / "x.wav", X), y))


def test_wav_refusals(tmp_path):
    x = write_pcm(tmp_path / "x.wav", X)
    with pytest.raises(InputError, match="Give two files"):
        load(x)
    with pytest.raises(InputError, match=r"x\.wav is at 8000 Hz and .*y\.wav is at 16000 Hz"):
        load(x, write_pcm(tmp_path / "y.wav", Y, rate=16000))
    with pytest.raises(InputError, match=r"unequal lengths: .*y\.wav.*row 30.*--samples 30"):
        load(x, write_pcm(tmp_path / "y.wav", Y[:30]))
    assert len(load(x, tmp_path / "y.wav", samples=30).x) == 30
    with pytest.raises(InputError, match="--gain"):
        load(x, x, values="codes")
    x.write_bytes(x.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut off after 30 samples"):
        load(x, x)
    soundfile.write(x, [[0.1, 0.1], [0.1, np.nan]], 8000, "FLOAT")
    with pytest.raises(InputError, match="row 2, channel 2: NaN"):
        load(x)


@pytest.mark.parametrize(
    "array",
    [
        PAIR,
        PAIR.T,
        PAIR.astype(">i2"),
        PAIR.astype(float),
        (PAIR / 32768).astype(np.float32),
        np.rec.fromarrays([Y, X], names="y,x"),
    ],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert_is_the_recording(load(tmp_path / "a.npy"))


def test_npz(tmp_path):
    path = tmp_path / "a.npz"
    np.savez_compressed(path, Y=Y, X=X, fs=250, notes=np.array({"a": 1}), title="run")
    assert_is_the_recording(load(path))
    assert load(path).sample_rate == 250
    np.savez(path, X, Y)
    assert_is_the_recording(load(path))
    np.savez(path, response=Y, drive=X)
    with pytest.raises(InputError, match="Say which"):
        load(path)
    assert_is_the_recording(load(path, x_column="drive"))
    np.savez(path, x=X, y=Y[:-1])
    with pytest.raises(InputError, match="unequal lengths"):
        load(path)


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"y": Y_REAL, "x": X_REAL}, {}),
        ({"y": Y_REAL, "x": X_REAL}, {"format": "4"}),
        ({"y": Y.astype(float), "x": X.astype(np.int16)}, {"oned_as": "column"}),
        ({"run": {"y": Y, "x": X, "title": "a"}}, {"do_compression": True}),
        ({"data": PAIR}, {}),
    ],
)
def test_mat(tmp_path, variables, options):
    scipy.io.savemat(tmp_path / "a.mat", variables, **options)
    assert_is_the_recording(load(tmp_path / "a.mat"))


@pytest.mark.parametrize("transposed", [False, True])
def test_a_matrix_is_vector_input(tmp_path, transposed):
    x = np.column_stack((X, -X, Y))
    scipy.io.savemat(tmp_path / "a.mat", {"X": x.T if transposed else x, "y": Y})
    assert load(tmp_path / "a.mat", config=Config(taps=3, input="vector")).x.tolist() == x.tolist()
    with pytest.raises(InputError, match="--input vector --taps 3"):
        load(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (PAIR * 1j, "complex"),
        (np.zeros((4, 4, 4)), "one or two dimensions"),
        (np.zeros((0, 2)), "no array"),
        (np.array([{}, {}]), "cannot read"),
        (np.array([[0.1, 0.1], [0.1, 0.1], [np.nan, 0.1]]), "row 3, column 1: NaN"),
    ],
)
def test_unusable_arrays(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "a.npy")


@pytest.mark.parametrize("name", ["a.wav", "a.npy", "a.npz", "a.mat"])
def test_a_file_cut_off_anywhere_is_refused(tmp_path, name):
    write_pcm(tmp_path / "a.wav", PAIR)
    np.save(tmp_path / "a.npy", PAIR)
    np.savez(tmp_path / "a.npz", x=X, y=Y)
    scipy.io.savemat(tmp_path / "a.mat", {"x": X, "y": Y})
    path = tmp_path / name
    whole = path.read_bytes()
    for length in range(0, len(whole), 13):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=name):
            load(path)
