import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import raysim
from helpers import ROOT, SHED, mounted, shared


@pytest.fixture(scope="module")
def result():
    return raysim.simulate(
        raysim.Scene(
            weather={"start": "06-01", "end": "06-12"},
            arrays=[SHED],
            sensors=[mounted("front"), mounted("rear")],
        )
    )


def logged(result, path, shift="0h"):
    """Every ten minutes, stamped at the ends in UTC, reading a tenth low."""
    ends = pd.DatetimeIndex(result.time_bounds[:, 0].values).repeat(6) + np.tile(
        np.arange(1, 7), result.sizes["time"]
    ) * pd.Timedelta("10min")
    pd.DataFrame(
        np.repeat(result.irradiance.values / 1.1, 6, axis=0),
        ends + pd.Timedelta(shift),
        ["POA", "rear"],
    ).to_csv(path, index_label="TIMESTAMP")
    return path


def test_a_finer_logger_is_averaged_onto_the_results_steps(result, tmp_path):
    compared = raysim.compare(
        result,
        logged(result, tmp_path / "m.csv"),
        label="end",
        timezone=0,
        columns={"front": "POA"},
        groups={"both": ["front", "rear"]},
    )
    np.testing.assert_allclose(compared.relative_bias, 0.1, rtol=1e-4)
    counted = (result.ghi > 50) & (result.solar_zenith < 85)
    assert compared.mae.sel(sensor="rear", sky="all") == pytest.approx(
        result.irradiance[counted, 1].mean().item() / 11, rel=1e-4
    )
    assert (
        compared["count"].sel(sensor="both").values.tolist()[0]
        == counted.sum()
        == compared["count"].sel(sensor="both")[1:].sum()
    )


def test_the_relative_error_the_t_statistic_and_the_calibration(result, tmp_path):
    compared = raysim.compare(
        result,
        logged(result, tmp_path / "m.csv"),
        label="end",
        timezone=0,
        columns={"front": "POA"},
        groups={"both": ["front", "rear"]},
        calibration={"rear": 0.04},
    )
    np.testing.assert_allclose(compared.mre, 0.1, rtol=1e-4)
    by_scipy = stats.ttest_rel(compared.modelled, compared.measured).statistic
    np.testing.assert_allclose(compared.t_statistic.sel(sky="all"), by_scipy)
    np.testing.assert_allclose(compared.calibration, [0.01, 0.04, 0.025])


@pytest.mark.parametrize(("header", "units"), [("rear (Wh/m2)", {}), ("rear", {"ghi": "Wh/m2"})])
def test_a_logger_may_keep_each_rows_sum(result, tmp_path, header, units):
    path = logged(result, tmp_path / "m.csv")
    sums = pd.read_csv(path, index_col=0).rear / 6
    sums.rename(header).to_csv(path)
    compared = raysim.compare(result, path, label="end", timezone=0, units=units)
    np.testing.assert_allclose(compared.relative_bias, 0.1, rtol=1e-4)


def test_a_column_that_nearly_has_a_sensors_name_gets_a_word(result, tmp_path):
    path = logged(result, tmp_path / "m.csv")
    path.write_text(path.read_text().replace("POA", "fronts"))
    with pytest.warns(raysim.InputWarning, match="no column for the sensor 'front'"):
        raysim.compare(result, path, label="end", timezone=0)


def test_a_clock_offset_is_noticed_and_no_shared_time_is_refused(result, tmp_path):
    with pytest.warns(raysim.InputWarning, match="time_offset to -1"):
        raysim.compare(result, logged(result, tmp_path / "m.csv", "1h"), label="end", timezone=0)
    with pytest.raises(raysim.InputError, match=r"m.csv: .*share no time"):
        raysim.compare(result, logged(result, tmp_path / "m.csv", "400D"), label="end", timezone=0)


def test_nrels_field_gives_the_figures_of_the_validation_page(cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import field

    field.prepare(shared("field/nrel_best_hourly.csv"), tmp_path)
    fullest = ("--set", "module.back=white_backsheet", "--set", "ground.brdf=vegetation")
    assert cli("run", "field.toml", *fullest).status == 0
    options = [
        *(f"--column={name}={header}" for name, header in field.COLUMNS.items()),
        *(f"--where={name}={low}:{high}" for name, (low, high) in field.UNSHADED.items()),
        "--group=rear=" + ",".join(field.CELLS),
    ]
    done = cli("compare", "field.h5", "field.csv", "--label=start", "--json", *options)
    statistics = json.loads(done.out)["statistics"]
    rear = next(row for row in statistics if (row["sensor"], row["sky"]) == ("rear", "all"))
    line = next(
        line
        for line in (ROOT / "docs" / "validation.md").read_text("utf-8").splitlines()
        if line.startswith("| Rear: white, directional")
    )
    bias, mae = (float(cell.strip(" %")) for cell in line.split("|")[6:8])
    assert (100 * rear["relative_bias"], rear["mae"]) == pytest.approx((bias, mae), abs=0.2)
