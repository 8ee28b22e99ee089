"""A receiver's recordings: several outputs, several samples a symbol, and marks beside y."""

import numpy as np
import pytest
import soundfile

from dcd_rtls.model import Config, InputError
from dcd_rtls.signals import save_signal
from signal_files import MIC, REF, STEPS, assert_is_the_capture, lines, load

TWO = {"outputs": 2, "block": 64, "taps": 2, "algorithm": "rls"}
OTHER = -REF // 4
BOTH = np.column_stack((MIC, OTHER))
SYMBOLS = MIC[:300]
NEWEST_FIRST = np.column_stack((REF[1::2], REF[::2]))
ENDS, KNOWN = STEPS % 100 == 99, STEPS % 100 < 20


@pytest.mark.parametrize(
    ("header", "columns", "picks"),
    [
        ("a,b,c", (REF, MIC, OTHER), {}),
        ("y1,x,y0", (OTHER, REF, MIC), {}),
        ("c,b,a", (OTHER, MIC, REF), {"y_column": "b,c"}),
    ],
)
def test_y_has_a_column_for_each_output(csv, header, columns, picks):
    signals = load(csv(f"{header}\n" + lines("{},{},{}", *columns)), **TWO, **picks)
    assert_is_the_capture(signals, y=BOTH)


def test_the_wrong_number_of_outputs_names_the_option(csv):
    with pytest.raises(InputError, match="use --outputs 2"):
        load(csv("x,y0,y1\n" + lines("{},{},{}", REF, MIC, OTHER)))
    with pytest.raises(InputError, match="leave out --outputs"):
        load(csv("x,y\n" + lines("{},{}", REF, MIC)), **TWO)


def test_each_output_has_its_own_gain_mean_and_formula(csv):
    x = REF / 1000
    path = csv("I,U1,U2\n" + lines("{},{},{}", x, 3 * x + 7, x / 50 - 1))
    signals = load(path, x_gain="auto", y_gain="auto", remove_mean=True, **TWO)
    assert (signals.y.std(axis=0) > 2500).all()
    weights = np.column_stack((signals.x @ signals.y / (signals.x @ signals.x), [0, 0]))
    units = signals.scaling.to_json(weights)
    assert np.allclose(units["weights"], [[3, 0], [0.02, 0]], rtol=1e-4)
    assert np.allclose(units["offset"], [7, -1], rtol=1e-4)
    assert [entry["name"] for entry in units["y"]] == ["U1", "U2"]
    assert "U2[n] is the sum of:\n  +0.02" in signals.scaling.to_text(weights.round(3))


def test_outputs_that_share_gamma_must_share_their_noise(csv):
    path = csv(lines("{},{},{}", REF, MIC, OTHER))
    options = TWO | {"algorithm": "rtls", "x_noise": 10, "y_noise": "20,10"}
    with pytest.raises(InputError, match=r"share one gamma.*--y-gain"):
        load(path, **options)
    assert load(path, y_gain="1,2", **options).config.gamma == 4


@pytest.mark.parametrize("suffix", [".csv", ".npy", ".mat", ".wav", ".sigmf"])
def test_the_results_of_several_outputs_read_back(tmp_path, suffix):
    codes, path = BOTH + 1j * BOTH[::-1], tmp_path / f"error{suffix}"
    save_signal(path, codes, Config(complex=True, **TWO), sample_rate=8000)
    assert_is_the_capture(load(path, complex=True), *codes.T)


def test_the_weights_of_several_outputs_are_saved_by_output(tmp_path):
    for name in ("w.csv", "w.npy"):
        save_signal(tmp_path / name, [[1, 2], [3, 4]], Config(**TWO), name="weights", as_codes=True)
    assert (tmp_path / "w.csv").read_text() == "weights0,weights1\n1,3\n2,4\n"
    assert np.load(tmp_path / "w.npy").tolist() == [[1, 2], [3, 4]]
    with pytest.raises(InputError, match="holds one signal"):
        save_signal(tmp_path / "a.cf32", BOTH, Config(complex=True, **TWO))


def test_terms_are_given_in_the_files_units(csv):
    x = REF / 5000
    y = 0.3 + 2 * x + 0.1 * np.roll(x, 1) * np.roll(x, 3) ** 2
    options = {"terms": "x:0,1,x3@2:1", "block": 64, "algorithm": "rls", "gain": "auto"}
    signals = load(csv(lines("{},{}", x, y)), **options)
    x, y = signals.x / 32768, signals.y / 32768
    assert 0.9 < np.abs(x).max() < 1
    rows = np.column_stack((x, np.full(600, 0.25), np.roll(x, 1) * np.roll(x, 3) ** 2))
    weights = np.linalg.lstsq(rows, y)[0]
    assert np.allclose(signals.scaling.weights_in_file_units(weights), [2, 0.3, 0.1], atol=1e-3)
    assert "* x3@2(x)[n-1]" in signals.scaling.to_text(weights)


@pytest.mark.parametrize("samples", [None, 100])
@pytest.mark.parametrize("layout", ["a row a sample", "variables", "two rates"])
def test_each_of_a_symbols_samples_is_an_input(csv, tmp_path, layout, samples):
    if layout == "a row a sample":
        files = [csv("t (s),x,y\n" + lines("{},{},{}", STEPS / 8000, REF, SYMBOLS.repeat(2)))]
    elif layout == "variables":
        np.savez(*(files := [tmp_path / "a.npz"]), x=np.append(REF, 5), y=SYMBOLS, fs=8000)
    else:
        files = [tmp_path / "x.wav", tmp_path / "y.wav"]
        for path, codes, rate in zip(files, (REF, SYMBOLS), (8000, 4000), strict=True):
            soundfile.write(path, codes.astype(np.int16), rate)
    signals = load(*files, taps=4, samples_per_symbol=2, samples=samples)
    assert_is_the_capture(signals, NEWEST_FIRST[:samples], SYMBOLS[:samples])
    assert (signals.config.inputs, signals.sample_rate) == (2, 4000)


def test_a_symbols_samples_share_a_mean_a_gain_and_their_noise(tmp_path):
    x = np.column_stack((REF + 1000 * (STEPS % 2), OTHER))
    np.savez(path := tmp_path / "a.npz", x=x, y=SYMBOLS)
    options = {"x_gain": "1,2", "remove_mean": True, "x_noise": "10,0", "y_noise": 10}
    signals = load(path, taps=4, inputs=2, samples_per_symbol=2, **options)
    scaled = np.rint((x - x.mean(axis=0)) * [1, 2])
    assert (signals.x == scaled.reshape(300, 4)[:, [2, 0, 3, 1]]).all()
    assert signals.config.tap_noise == (1, 1, 0, 0)


def test_unequal_counts_of_symbols_are_refused_with_advice_that_helps(tmp_path):
    np.savez(path := tmp_path / "a.npz", x=REF, y=SYMBOLS[:290])
    with pytest.raises(InputError, match=r"has 300 symbols.*--samples 290"):
        load(path, samples_per_symbol=2)
    signals = load(path, samples_per_symbol=2, samples=290)
    assert_is_the_capture(signals, NEWEST_FIRST[:290], SYMBOLS[:290])


def test_marks_come_from_a_column_or_a_file(csv):
    path = csv("known,a,b\n" + lines("{},{},{}", KNOWN * 1, REF, MIC))
    signals = load(path, learn_column="known", last_column=csv(lines("{}", ENDS * 1)), samples=500)
    assert_is_the_capture(signals, REF[:500], MIC[:500])
    assert (signals.learn == KNOWN[:500]).all()
    assert (signals.last == ENDS[:500]).all()


def test_a_filter_of_packets_finds_marks_by_name(csv):
    path = csv("x,y,learn,tlast\n" + lines("{},{},{},{}", REF, MIC, KNOWN * 1, ENDS * 1))
    assert (load(path).learn, load(path).last) == (None, None)
    signals = load(path, packets=True, samples_per_symbol=2)
    assert (signals.learn == KNOWN[::2]).all()
    assert (signals.last == ENDS[1::2]).all()


def test_bad_marks_are_refused(csv):
    path = csv("x,y,packet\n" + lines("{},{},{}", REF, MIC, STEPS // 100))
    for pick, cause in [
        ("packet", "row 202.*0 or 1, not 2"),
        ("end", "no column 'end'"),
        (csv("0\n1\n"), "2 marks, and y has 600 rows"),
        (path, "give one column"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(path, last_column=pick)
