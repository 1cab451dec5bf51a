import pytest

from raysim import InputError
from raysim.scene.light import MeasuredSpectra
from raysim.weather.spectra import read_spectra


def wavelengths(tmp_path, headers):
    path = tmp_path / "s.csv"
    rows = [f"2021-06-30 {hour}:00" + ";1" * 5 for hour in (10, 11, 12)]
    path.write_text("\n".join([f"time;{headers}", *rows]))
    options = MeasuredSpectra(file=str(path), component="direct", timezone=0, label="instant")
    return read_spectra(path, options).wavelengths.tolist()


@pytest.mark.parametrize("last", ["1000", "1,000", "1.000", "1 000", "1,000.0", "1.000E+03"])
def test_a_wavelength_is_read_however_it_is_written(tmp_path, last):
    assert wavelengths(tmp_path, f"400;500;600;700;{last}") == [400, 500, 600, 700, 1000]


def test_microns_keep_their_decimals(tmp_path):
    assert wavelengths(tmp_path, "0,400;0,500;0,600;0,700;1,000") == [0.4, 0.5, 0.6, 0.7, 1]


def test_a_broken_header_among_the_wavelengths_is_refused(tmp_path):
    with pytest.raises(InputError, match="among the wavelengths"):
        wavelengths(tmp_path, "400;5OO;600;700;800;900")
