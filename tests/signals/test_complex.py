"""I and Q in every format, in and out."""

import json
import re

import hdf5storage
import numpy as np
import pytest
import scipy.io
import sigmf
import soundfile

from dcd_rtls.model import Config, InputError
from dcd_rtls.signals import save_signal
from signal_files import assert_is_the_capture, lines, load, warning_names
from support import shared_data

PARTS = np.random.default_rng(4).integers(-9000, 9000, (2, 200, 2))
X, Y = PARTS[..., 0] + 1j * PARTS[..., 1]
A, B = X / 32768, Y / 32768
COMPLEX = Config(complex=True)


def interleaved(codes, kind="<i2"):
    return np.column_stack((codes.real, codes.imag)).astype(kind)


def save_sigmf(path, codes, datatype="ci16_le", kind="<i2", **metadata):
    interleaved(codes, kind).tofile(path.with_suffix(".sigmf-data"))
    head = {"core:datatype": datatype, "core:sample_rate": 2e6, "core:version": "1.0.0"}
    whole = {"global": head, "captures": [{"core:sample_start": 0}], "annotations": []} | metadata
    path.with_suffix(".sigmf-meta").write_text(json.dumps(whole))


ONE_SIGNAL = {
    "complex.npy": lambda path, z: np.save(path, (z / 32768).astype(np.complex64)),
    "parts.npy": lambda path, z: np.save(path, interleaved(z)),
    "parts.npz": lambda path, z: np.savez(path, Q=z.imag, I=z.real),
    "a.mat": lambda path, z: scipy.io.savemat(path, {"iq": z}),
    "v73.mat": lambda path, z: hdf5storage.savemat(str(path), {"iq": z}),
    "a.wav": lambda path, z: soundfile.write(path, interleaved(z), 48000),
    "a.cf32": lambda path, z: (z / 32768).astype("<c8").tofile(path),
    "a.cs16": lambda path, z: interleaved(z).tofile(path),
    "a.sigmf-meta": save_sigmf,
    "a.sigmf-data": lambda path, z: save_sigmf(path, z / 32768, "cf32_be", ">f4"),
    "iq.csv": lambda path, z: path.write_text("I,Q\n" + lines("{},{}", z.real, z.imag)),
    "qi.csv": lambda path, z: path.write_text(
        "t,imag,real\n" + lines("{},{},{}", range(200), z.imag, z.real)
    ),
    "bare.txt": lambda path, z: np.savetxt(path, interleaved(z), "%d"),
    "numpy.txt": lambda path, z: np.savetxt(path, z / 32768),
}


@pytest.mark.parametrize("name", ONE_SIGNAL)
def test_a_file_for_each_signal(tmp_path, name):
    files = [tmp_path / f"{role}_{name}" for role in "xy"]
    for path, codes in zip(files, (X, Y), strict=True):
        ONE_SIGNAL[name](path, codes)
    assert_is_the_capture(load(*files, complex=True), X, Y)
    with pytest.raises(InputError, match="--complex"):
        load(*files)
    with pytest.raises(InputError, match="only one signal"):
        load(files[0], complex=True)
    # Alone and without names, two columns may as well be x and y.
    if name in ("parts.npy", "a.wav", "bare.txt"):
        assert "If they are I and Q" in str(load(files[0]).notes)
    else:
        with pytest.raises(InputError, match="--complex"):
            load(files[0])


FOUR = lines("{},{},{},{}", A.real, A.imag, B.real, B.imag)
MIXED = lines("{},{},{},{}", B.imag, A.real, B.real, A.imag)
SPELT = (A.real, A.imag, B.real, B.imag)
BOTH_SIGNALS = {
    "unnamed": FOUR,
    "I and Q twice": "I,Q,I,Q\n" + FOUR,
    "suffixes": "y_q,x_i,y_i,x_q\n" + MIXED,
    "prefixes": "Q_out,I_in,I_out,Q_in\n" + MIXED,
    "functions": "Im(y),Re(x),Re(y),Im(x)\n" + MIXED,
    "attributes": "y.imag (V),x.real (V),y.real (V),x.imag (V)\n" + MIXED,
    "numbered": "I1,I2,Q1,Q2\n" + lines("{},{},{},{}", A.real, B.real, A.imag, B.imag),
    "Python": "y,x\n" + lines("{},{}", B, A),
    "MATLAB": lines("{}{:+}i,{}{:+}i", *SPELT),
    "spaced": re.sub(
        r"(?<=\d)([-+])", r" \1 ", lines("{}{:+}i  {}{:+}i", *np.array(SPELT) * 32768)
    ),
    "decimal commas": lines("{}{:+}j;{}{:+}j", *SPELT).replace(".", ","),
    "exponents": lines("{:e}{:+e}j\t{:e}{:+e}j", *SPELT),
}


@pytest.mark.parametrize("form", BOTH_SIGNALS)
def test_one_text_with_both_signals(csv, form):
    path = csv(BOTH_SIGNALS[form])
    assert_is_the_capture(load(path, complex=True), X, Y)
    with pytest.raises(InputError, match="--complex"):
        load(path)


def test_picking(csv):
    path = csv("rx_q,tx_i,rx_i,tx_q\n" + MIXED)
    for x, y in (("tx", "rx"), ("2,4", "rx_q,rx_i")):
        assert_is_the_capture(load(path, complex=True, x_column=x, y_column=y), X, Y)
    with pytest.raises(InputError, match="x takes 2 columns, I and Q"):
        load(path, complex=True, x_column=2, y_column="rx")
    assert warning_names(load(path, x_column="tx_i", y_column="tx_q")) == {"complex"}


def test_current_and_charge_are_not_i_and_q(csv):
    assert not load(csv("I (A),Q (Ah)\n" + lines("{},{}", A.real, A.imag))).warnings


def test_vector_input(tmp_path, csv):
    x = np.column_stack((X, Y.conj()))
    np.savez(tmp_path / "a.npz", x=x, y=Y)
    header = "x0_i,x0_q,x1_i,x1_q,y_i,y_q\n"
    text = header + lines("{},{},{},{},{},{}", *SPELT[:3], -B.imag, *SPELT[2:])
    for path in (tmp_path / "a.npz", csv(text)):
        assert_is_the_capture(load(path, complex=True, input="vector", taps=3, feedback=1), x, Y)


def test_each_part_has_the_full_scale(tmp_path):
    np.savez(tmp_path / "a.npz", x=[0.9 + 0.9j, 0.1 - 1.5j], y=[0.5j, 0.25])
    with pytest.raises(InputError, match=r"row 2: 0.1-1.5j lies outside"):
        load(tmp_path / "a.npz", complex=True)
    assert load(tmp_path / "a.npz", complex=True, clip=True).x.tolist() == [
        29491 + 29491j,
        3277 - 32768j,
    ]


def test_damaged_radio_files(tmp_path):
    raw, meta = tmp_path / "a.cs16", tmp_path / "a.sigmf-meta"
    raw.write_bytes(interleaved(X).tobytes()[:-2])
    with pytest.raises(InputError, match="cut off within sample 200"):
        load(raw, raw, complex=True)
    save_sigmf(meta, X, annotations=[{"core:sample_start": 0, "core:sample_count": 300}])
    with pytest.raises(InputError, match="cut off"):
        load(meta, meta, complex=True)
    save_sigmf(meta, X, captures=[{}, {"core:sample_start": 100, "core:global_index": 150}])
    assert warning_names(load(meta, meta, complex=True)) == {"windows"}
    meta.with_suffix(".sigmf-data").unlink()
    with pytest.raises(InputError, match="missing"):
        load(meta, meta, complex=True)


@pytest.mark.parametrize("as_codes", [False, True])
@pytest.mark.parametrize(
    "suffix",
    [
        ".csv",
        ".tsv",
        ".txt",
        ".npy",
        ".npz",
        ".mat",
        ".wav",
        ".cf32",
        ".cs16",
        ".sigmf",
        ".sigmf-meta",
    ],
)
def test_what_is_saved_reads_back(tmp_path, suffix, as_codes):
    x, y = tmp_path / f"x{suffix}", tmp_path / f"y{suffix}"
    for path, codes in ((x, X), (y, Y)):
        save_signal(path, codes, COMPLEX, sample_rate=8000, as_codes=as_codes)
    assert_is_the_capture(load(x, y, config=COMPLEX), X, Y)
    if "sigmf" in suffix:
        record = sigmf.sigmffile.fromfile(x)
        record.validate()
        assert record.get_global_field("core:sample_rate") == 8000


@pytest.mark.parametrize(
    ("name", "config", "codes", "message"),
    [
        ("a.cs16", Config(complex=True, width=18), X, "holds 16 bits"),
        ("a.cf32", Config(), PARTS[0, :, 0], "this filter is real"),
        ("a.wav", COMPLEX, X, "needs a sample rate"),
        ("a.sigmf-meta", COMPLEX, A, "whole parts"),
    ],
)
def test_what_cannot_be_saved_leaves_no_file(tmp_path, name, config, codes, message):
    with pytest.raises(InputError, match=message):
        save_signal(tmp_path / name, codes, config)
    assert not list(tmp_path.iterdir())


def test_the_amplifier_record_reads_as_it_is():
    files = [shared_data(f"amplifier_{end}.csv") for end in ("input", "output")]
    signals = load(*files, complex=True, gain=0.25)
    for path, codes in zip(files, (signals.x, signals.y), strict=True):
        written = np.loadtxt(path, delimiter=",", skiprows=1) @ [1, 1j]
        assert np.abs(codes - 8192 * written).max() < 0.71
