"""Raw samples and SigMF, written here byte by byte from the specification."""

import gzip
import hashlib
import io
import json
import lzma
import re
import tarfile
import zipfile
from functools import partial

import numpy as np
import pytest

from dcd_rtls.model import InputError
from dcd_rtls.signals.saving import check_overwrites
from signal_files import assert_is_the_capture, load, warning_names

# Codes that 8 bits hold exactly.
PARTS = 256 * np.random.default_rng(8).integers(-60, 60, (2, 200, 2))
X, Y = PARTS[..., 0] + 1j * PARTS[..., 1]
BOTH = np.column_stack((X, Y))
STORED = {
    "cf32": lambda parts: (parts / 32768).astype("<f4"),
    "cf64_be": lambda parts: (parts / 32768).astype(">f8"),
    "cs16": lambda parts: parts.astype("<i2"),
    "cu16_be": lambda parts: (parts + 32768).astype(">u2"),
    "cs8": lambda parts: (parts // 256).astype("i1"),
    "cu8": lambda parts: (parts // 256 + 128).astype("u1"),
}


def raw(codes, raw_type="cs16"):
    return STORED[raw_type](np.stack((codes.real, codes.imag), -1)).tobytes()


def pair(folder, suffix, raw_type):
    paths = [folder / f"{role}{suffix}" for role in "xy"]
    for path, codes in zip(paths, (X, Y), strict=True):
        path.write_bytes(raw(codes, raw_type))
    return paths


@pytest.mark.parametrize(
    ("suffix", "raw_type"),
    [(".cu8", "cu8"), (".CS8", "cs8"), (".complex", "cf32"), (".cfile", "cf32")],
)
def test_the_suffix_gives_the_type(tmp_path, suffix, raw_type):
    assert_is_the_capture(load(*pair(tmp_path, suffix, raw_type), complex=True), X, Y)


@pytest.mark.parametrize("suffix", [".bin", ".cs16", ".sigmf-data"])
@pytest.mark.parametrize("raw_type", STORED)
def test_a_stated_type_wins(tmp_path, suffix, raw_type):
    signals = load(*pair(tmp_path, suffix, raw_type), complex=True, raw_type=raw_type)
    assert_is_the_capture(signals, X, Y)


def test_each_file_may_have_its_own_type(tmp_path):
    x, y = tmp_path / "x.npy", tmp_path / "y.dat"
    np.save(x, X.real)
    Y.real.astype(">i2").tofile(y)
    with pytest.raises(InputError, match="--raw-type"):
        load(x, y)
    assert_is_the_capture(load(x, y, raw_type="auto,ri16_be"), X.real, Y.real)


@pytest.mark.parametrize(
    ("suffix", "raw_type"),
    [(".cs16", "cf32"), (".cu8", "cf32"), (".cfile", "cs16"), (".cu8", "cs8"), (".cs8", "cu8")],
)
def test_a_misleading_suffix_is_refused_with_the_true_type(tmp_path, suffix, raw_type):
    with pytest.raises(InputError, match=f"with --raw-type {raw_type} or"):
        load(*pair(tmp_path, suffix, raw_type), complex=True, gain="auto")


def test_symbols_at_half_scale_are_not_taken_for_floats(tmp_path):
    symbols = 16384 * (np.sign(X.real + 1) + 1j * np.sign(X.imag + 1))
    (path := tmp_path / "a.cs16").write_bytes(raw(symbols))
    assert_is_the_capture(load(path, path, complex=True), symbols, symbols)


def core(fields):
    return {f"core:{name}": value for name, value in fields.items()}


def metadata(codes, captures=({},), annotations=(), **fields):
    usual = {"datatype": "ci16_le", "version": "1.2.0", "sample_rate": 20e6}
    return json.dumps(
        {
            "global": core(usual | {"num_channels": codes.ndim} | fields),
            "captures": [core({"sample_start": 0} | capture) for capture in captures],
            "annotations": list(map(core, annotations)),
        }
    ).encode()


@pytest.fixture
def sigmf(tmp_path):
    def store(codes, data=None, name="a", **fields):
        (tmp_path / fields.get("dataset", f"{name}.sigmf-data")).write_bytes(data or raw(codes))
        (path := tmp_path / f"{name}.sigmf-meta").write_bytes(metadata(codes, **fields))
        return path

    return store


@pytest.fixture
def archive(tmp_path):
    def store(**recordings):
        with tarfile.open(tmp_path / "a.sigmf", "w") as tar:
            for name, (codes, fields) in recordings.items():
                for end, data in (("meta", metadata(codes, **fields)), ("data", raw(codes))):
                    member = tarfile.TarInfo(f"{name}/{name}.sigmf-{end}")
                    member.size = len(data)
                    tar.addfile(member, io.BytesIO(data))
        return tmp_path / "a.sigmf"

    return store


def stamped(fraction):
    return {"captures": [{"datetime": f"2030-01-01T00:00:00.{fraction}Z"}]}


def test_an_archive_of_several_runs_needs_a_choice(archive):
    path = archive(run1=(BOTH, {"sample_rate": 1e6}), run2=(BOTH[::-1], {}))
    for pick in (None, "run3"):
        with pytest.raises(InputError, match=r"'run1', 'run2'.*--recording run1"):
            load(path, complex=True, recording=pick)
    signals = load(path, complex=True, recording="run1")
    assert_is_the_capture(signals, X, Y)
    assert signals.sample_rate == 1e6


def test_two_recordings_of_an_archive_are_x_and_y(archive):
    assert_is_the_capture(load(archive(rx=(Y, {}), tx=(X, {})), complex=True), X, Y)
    path = archive(b=(Y[3:], stamped("00000015")), a=(X, stamped(0)))
    with pytest.raises(InputError, match=r"1 'b', 2 'a'.*-x"):
        load(path, complex=True)
    assert_is_the_capture(load(path, complex=True, x_column="a"), X[3:], Y[3:])
    with pytest.raises(InputError, match="unequal sample rates"):
        load(archive(rx=(Y, {"sample_rate": 1e6}), tx=(X, {})), complex=True)


def test_dates_align_to_the_sample_at_a_radios_rate(sigmf):
    x = sigmf(X, name="x", **stamped("123456700"))
    y = sigmf(Y[1:], name="y", **stamped("12345675"))
    signals = load(x, y, complex=True)
    assert_is_the_capture(signals, X[1:], Y[1:])
    assert "1 sample later" in str(signals.notes)
    assert_is_the_capture(load(x, y, complex=True, ignore_time=True, samples=99), X[:99], Y[1:100])
    assert_is_the_capture(load(x, sigmf(Y, name="y"), complex=True), X, Y)


def test_headers_and_a_trailer_are_not_samples(sigmf):
    data = b"HEAD!" + raw(BOTH[:50]) + b"again" * 2 + raw(BOTH[50:]) + b"end"
    captures = [
        {"sample_start": 700, "header_bytes": 5, "global_index": 9000},
        {"sample_start": 750, "header_bytes": 10, "global_index": 9050},
    ]
    path = sigmf(BOTH, data, captures=captures, trailing_bytes=3, offset=700, dataset="a.bin")
    assert_is_the_capture(load(path, complex=True), X, Y)


def test_indices_include_the_offset(sigmf):
    def annotated(count):
        notes = [{"sample_start": 5100, "sample_count": count}]
        return sigmf(BOTH, offset=5000, captures=[{"sample_start": 5000}], annotations=notes)

    assert_is_the_capture(load(annotated(100), complex=True), X, Y)
    signals = load(annotated(101), complex=True)
    assert (signals.y.tolist(), warning_names(signals)) == (Y.tolist(), {"cut_off"})
    with pytest.raises(InputError, match="cut off after 200 of 300"):
        load(annotated(200), complex=True)
    x, y = sigmf(X, name="x", offset=0), sigmf(Y, name="y", offset=7)
    assert warning_names(load(x, y, complex=True)) == {"start"}


def test_captures_follow_on_if_the_global_index_says_so(sigmf):
    def split(index):
        return sigmf(BOTH, captures=[{}, {"sample_start": 120, "global_index": index}])

    assert_is_the_capture(load(split(120), complex=True), X, Y)
    (warning,) = load(split(121), complex=True).warnings
    assert "--samples 120" in warning.explanation
    assert_is_the_capture(load(split(121), complex=True, samples=120), X[:120], Y[:120])


def test_captures_without_a_global_index_follow_on_unless_their_dates_are_far_apart(sigmf):
    def split(second):
        later = {"sample_start": 120, "datetime": f"2030-01-01T00:00:{second}Z"}
        return sigmf(BOTH, captures=[*stamped(0)["captures"], later])

    assert_is_the_capture(load(sigmf(BOTH, captures=[{}, {"sample_start": 9}]), complex=True), X, Y)
    assert_is_the_capture(load(split("00.01"), complex=True), X, Y)
    assert warning_names(load(split("30"), complex=True)) == {"windows"}


def test_the_hash_is_checked_in_either_case(sigmf):
    digest = hashlib.sha512(raw(BOTH)).hexdigest().upper()
    assert_is_the_capture(load(sigmf(BOTH, sha512=digest), complex=True), X, Y)
    with pytest.raises(InputError, match="does not match"):
        load(sigmf(BOTH[::-1], sha512=digest), complex=True)


def test_an_unknown_extension_is_refused_unless_it_is_optional(sigmf):
    def needing(name, optional):
        return sigmf(BOTH, extensions=[{"name": name, "version": "1", "optional": optional}])

    assert_is_the_capture(load(needing("packed", True), complex=True), X, Y)
    assert_is_the_capture(load(needing("antenna", False), complex=True), X, Y)
    with pytest.raises(InputError, match=r"extension 'packed'.*--ignore-extensions"):
        load(needing("packed", False), complex=True)
    signals = load(needing("packed", False), complex=True, ignore_extensions=True)
    assert_is_the_capture(signals, X, Y)


def test_a_null_is_a_field_left_out(sigmf):
    capture = dict.fromkeys(("datetime", "frequency", "global_index", "header_bytes"))
    path = sigmf(BOTH, captures=[capture], extensions=None, offset=None, trailing_bytes=None)
    assert_is_the_capture(load(path, complex=True), X, Y)


@pytest.mark.parametrize(
    ("x_stamp", "y_stamp"),
    [
        ("2030-01-01T02:00:00.0+02:00Z", "2030-01-01 00:00:00.00000015"),
        ("2016-12-31T23:59:59.99999995Z", "2016-12-31T23:59:60.0000001Z"),
    ],
)
def test_loose_dates_and_leap_seconds_align(sigmf, x_stamp, y_stamp):
    x = sigmf(X, name="x", captures=[{"datetime": x_stamp}])
    y = sigmf(Y[3:], name="y", captures=[{"datetime": y_stamp}])
    assert_is_the_capture(load(x, y, complex=True), X[3:], Y[3:])


@pytest.mark.parametrize("stamp", ["2030-13-01T00:00:00Z", "last Tuesday", 17])
def test_a_date_that_is_none_matters_only_beside_another(sigmf, stamp):
    assert_is_the_capture(load(sigmf(BOTH, captures=[{"datetime": stamp}]), complex=True), X, Y)
    x, y = sigmf(X, name="x", **stamped(0)), sigmf(Y, name="y", captures=[{"datetime": stamp}])
    assert warning_names(load(x, y, complex=True)) == {"start"}


def test_a_change_of_frequency_gets_a_warning(sigmf):
    def retuned(frequency):
        later = {"sample_start": 120, "frequency": frequency}
        return sigmf(BOTH, captures=[{"frequency": 915e6}, later])

    assert_is_the_capture(load(retuned(915e6), complex=True), X, Y)
    (warning,) = load(retuned(916e6), complex=True).warnings
    assert re.search("915000000 Hz to 916000000 Hz.*--samples 120", warning.explanation)
    assert_is_the_capture(load(retuned(916e6), complex=True, samples=120), X[:120], Y[:120])


def test_x_and_y_that_are_tuned_apart_get_a_warning(sigmf):
    x = sigmf(X, name="x", captures=[{"frequency": 915e6}])
    for capture, names in [({"frequency": 915e6}, []), ({}, []), ({"frequency": 2e9}, ["tuning"])]:
        y = sigmf(Y, name="y", captures=[capture])
        assert [warning.name for warning in load(x, y, complex=True).warnings] == names


def zipped(tar):
    packed = io.BytesIO()
    with tarfile.open(fileobj=io.BytesIO(tar)) as source, zipfile.ZipFile(packed, "w") as target:
        for member in source:
            target.writestr(member.name, source.extractfile(member).read())
    return packed.getvalue()


PACKERS = {"gz": partial(gzip.compress, compresslevel=0), "xz": lzma.compress, "zip": zipped}


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_compressed_archive_is_read_unless_it_is_damaged(archive, tmp_path, suffix):
    packed = bytearray(PACKERS[suffix](archive(a=(BOTH, {})).read_bytes()))
    (path := tmp_path / f"a.sigmf.{suffix}").write_bytes(packed)
    assert_is_the_capture(load(path, complex=True), X, Y)
    packed[max(packed.find(raw(BOTH)), 0) + 100] ^= 1
    path.write_bytes(packed)
    with pytest.raises(InputError, match="cannot read"):
        load(path, complex=True)


@pytest.mark.parametrize("suffix", ["gz", "xz"])
def test_an_archive_is_refused_before_it_unpacks_past_the_limit(tmp_path, suffix):
    member = tarfile.TarInfo("a/a.sigmf-data")
    member.size = 1 << 30
    (path := tmp_path / f"a.sigmf.{suffix}").write_bytes(PACKERS[suffix](member.tobuf()))
    with pytest.raises(InputError, match="unpacks to more than 1,024 MiB"):
        load(path, complex=True)


@pytest.mark.parametrize("stream", [lambda name: {"name": name}, lambda name: [name, "hash"]])
def test_a_collection_gives_tx_as_x_and_rx_as_y(sigmf, tmp_path, stream):
    members = [sigmf(Y, name="run.1_rx"), sigmf(X, name="run.1_tx")]
    streams = [stream(member.stem) for member in members]
    path = tmp_path / "run.sigmf-collection"
    path.write_text(json.dumps({"collection": core({"streams": streams})}))
    assert_is_the_capture(load(path, complex=True), X, Y)
    with pytest.raises(InputError, match="that file is an input"):
        check_overwrites({"error": members[0]}, [path])
    members[1].unlink()
    with pytest.raises(InputError, match=r"needs its metadata.*run\.1_tx"):
        load(path, complex=True)


@pytest.mark.parametrize(
    "fields",
    [
        {"datatype": "cf16_le"},
        {"datatype": None},
        {"num_channels": 0},
        {"num_channels": -2},
        {"num_channels": 10**12},
        {"trailing_bytes": -8},
        {"trailing_bytes": 1600},
        {"captures": [{"header_bytes": -8}]},
        {"captures": [{}, {"sample_start": 900, "header_bytes": 8}]},
    ],
)
def test_impossible_metadata_is_refused(sigmf, fields):
    with pytest.raises(InputError, match=r"a\.sigmf-meta"):
        load(sigmf(BOTH, **fields), complex=True)
