import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import SITE
from raysim.weather.loading import DEFAULT_FILE, load_weather
from raysim.weather.record import Place
from raysim.weather.sun import solar_position

YEAR = load_weather(raysim.Scene())
FRAME = pd.DataFrame({"ghi": YEAR.ghi, "dni": YEAR.dni, "dhi": YEAR.dhi}, YEAR.timeline.local)
HALF_HOUR = pd.Timedelta("30min")


def load(source, site=SITE, **options):
    return load_weather(raysim.Scene(site=site | {"altitude": 273}, weather=options), source)


def assert_same_year(weather):
    np.testing.assert_array_equal(weather.timeline.bounds, YEAR.timeline.bounds)
    for name in ("zenith", "dni", "dhi"):
        np.testing.assert_allclose(getattr(weather, name), getattr(YEAR, name), atol=1e-6)


@pytest.mark.parametrize(("label", "shift"), [("start", -1), ("middle", 0), ("end", 1)])
@pytest.mark.parametrize("zone", ["UTC", "-05:00", "America/New_York"])
@pytest.mark.parametrize("aware", [True, False])
def test_any_label_and_zone_gives_the_same_year(tmp_path, label, shift, zone, aware):
    """New York's stamps skip an hour in March and repeat one in November."""
    frame = FRAME.shift(shift, HALF_HOUR).tz_convert(zone)
    (frame if aware else frame.tz_localize(None)).to_csv(tmp_path / "w.csv", index_label="time")
    assert_same_year(load(tmp_path / "w.csv", label=label, timezone=None if aware else zone))


def write_epw(path):
    """The default year with its months from many years, and February from a leap one."""
    local = FRAME.index
    rows = [
        f"{1986 + t.month},{t.month},{t.day},{t.hour + 1},60,?,10,5,70,99000,0,0,300,"
        f"{ghi},{dni},{dhi}" + ",0" * 19
        for t, (ghi, dni, dhi) in zip(local, FRAME.to_numpy(), strict=True)
    ]
    header = [
        "LOCATION,Greensboro,NC,USA,TMY3,1,36.1,-79.95,-5.0,273",
        "DESIGN CONDITIONS,0",
        *["COMMENTS 1,"] * 5,
        "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
    ]
    path.write_text("\n".join(header + rows) + "\n")
    return path


def test_epw_tmy3_and_pvlibs_frames_of_them_agree(tmp_path):
    epw = write_epw(tmp_path / "w.epw")
    assert_same_year(load_weather(raysim.Scene(), epw))
    assert_same_year(load(pvlib.iotools.read_epw(epw)[0], label="start"))
    assert_same_year(load(pvlib.iotools.read_tmy3(DEFAULT_FILE)[0], label="end"))
    assert_same_year(load(pvlib.iotools.read_tmy3(DEFAULT_FILE, coerce_year=2021)[0], label="end"))


def test_separate_date_and_time_with_24_00_and_excel_days(tmp_path):
    ends = FRAME.index + HALF_HOUR
    FRAME.assign(
        Date=FRAME.index.strftime("%d.%m.%Y"), Time=[f"{h + 1}:00" for h in FRAME.index.hour]
    ).to_csv(tmp_path / "a.csv", index=False, sep=";")
    days = (ends.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
    FRAME.assign(time=np.round(days, 5)).to_csv(tmp_path / "b.csv", index=False)
    for name in ("a.csv", "b.csv"):
        assert_same_year(load(tmp_path / name, label="end", timezone=-5))


@pytest.mark.parametrize(("label", "shift"), [("start", -1), ("middle", 0), ("end", 1)])
def test_a_missing_label_is_refused_with_the_one_that_the_data_suggest(label, shift):
    with pytest.raises(raysim.InputError, match=f'suggest label = "{label}"'):
        load(FRAME.shift(shift, HALF_HOUR))


def test_stamps_with_no_zone_and_weather_with_no_site_are_refused():
    with pytest.raises(raysim.InputError, match=r"no time zone. Set timezone"):
        load(FRAME.tz_localize(None), label="middle")
    with pytest.raises(raysim.InputError, match=r"latitude and longitude under \[site\]"):
        load(FRAME, {}, label="middle")


@pytest.mark.parametrize("columns", [["ghi", "dni", "dhi"], ["ghi"]])
def test_utc_labelled_as_local_time_warns_with_the_offset_that_mends_it(columns):
    wrong = FRAME[columns].tz_convert("UTC").tz_localize(None)
    with pytest.warns(raysim.InputWarning, match=r"off by -5 h.*time_offset = -5\b"):
        load(wrong, label="middle", timezone=-5)
    np.testing.assert_array_equal(
        load(wrong, label="middle", timezone=-5, time_offset=-5).timeline.middle,
        YEAR.timeline.middle,
    )


def test_reversed_and_repeated_rows():
    with pytest.warns(raysim.InputWarning, match="3 rows repeat"):
        assert_same_year(load(pd.concat([FRAME, FRAME[100:103]])[::-1], label="middle"))


def test_several_years_keep_their_dates_and_their_leap_day():
    times = pd.date_range("2019-06-01", "2021-06-01", freq="h", tz="UTC", inclusive="left")
    weather = load(pd.DataFrame({"ghi": 1.0}, times), label="start")
    assert weather.timeline.hours.sum() == 731 * 24
    assert weather.missing_hours == 0


@pytest.mark.parametrize("label", ["start", "end"])
def test_each_row_weighs_its_own_interval_and_a_gap_is_reported(label):
    edges = pd.Timestamp("2021-06-01 06:00Z") + pd.to_timedelta(
        np.cumsum([0, *[3600] * 8, *[600] * 20, *[1] * 30]), "s"
    )
    times = (edges[:-1] if label == "start" else edges[1:]).delete([15, 16])
    with pytest.warns(raysim.InputWarning, match="gaps between rows add up to 0.3333 h"):
        timeline = load(pd.DataFrame({"ghi": 100.0}, times), label=label).timeline
    np.testing.assert_allclose(timeline.hours * 3600, [*[3600] * 8, *[600] * 18, *[1] * 30])


def test_irregular_instants_have_no_totals_and_no_gaps():
    weather = load(FRAME.iloc[[12, 500, 4000]], label="instant")
    assert np.isnan(weather.timeline.hours).all()
    assert weather.missing_hours == 0


def test_the_sun_stands_at_the_middle_of_the_sunlit_part():
    place = Place(36.1, -79.95, 273)
    for row in np.flatnonzero(np.abs(YEAR.zenith - 88) < 3)[::60]:
        times = YEAR.timeline.middle[row] + np.arange(-1795, 1800, 10) * np.timedelta64(1, "s")
        lit = times[solar_position(times, place)[0] < 90]
        if len(lit):
            assert YEAR.zenith[row] == pytest.approx(
                solar_position(lit[[len(lit) // 2]], place)[0][0], abs=0.06
            )


@pytest.mark.parametrize("latitude", [-23, 0, 52, 89])
def test_the_sun_between_hours_is_spas(latitude):
    times = pd.date_range("2021-12-20", periods=3000, freq="61s", tz="UTC")
    expected = pvlib.solarposition.get_solarposition(times, latitude, 100, 800)
    zenith, azimuth = solar_position(
        times.tz_localize(None).to_numpy("M8[ns]"), Place(latitude, 100, 800)
    )
    np.testing.assert_allclose(zenith, expected.apparent_zenith, atol=1e-4)
    assert (
        np.abs(((azimuth - expected.azimuth + 180) % 360 - 180) * np.sin(np.radians(zenith))).max()
        < 1e-4
    )


def test_start_and_end_are_local_days():
    timeline = load_weather(raysim.Scene(weather={"start": "2021-06-01", "end": "06-02"})).timeline
    assert (len(timeline.middle), str(timeline.local[0])) == (48, "2021-06-01 00:30:00-05:00")


@pytest.mark.parametrize(
    "source", [{}, {"clear_sky": True}, {"monthly": {"ghi": [3] * 12, "unit": "kWh/m2/day"}}]
)
def test_a_season_across_new_year_takes_both_ends_of_a_single_year(source):
    scene = raysim.Scene(site=SITE, weather=source | {"start": "11-01", "end": "02-28"})
    local = load_weather(scene).timeline.local
    assert set(local.month) == {1, 2, 11, 12}
    assert len(local.normalize().unique()) == 31 + 28 + 30 + 31


@pytest.mark.parametrize(
    "period", [{"start": "2021-11-01", "end": "2022-02-28"}, {"start": "2020-12-01"}]
)
def test_a_period_that_the_weather_cuts_short_is_warned_of(period):
    with pytest.warns(raysim.InputWarning, match="days that are not there.* to 2021-12-31"):
        load_weather(raysim.Scene(weather=period))


def test_a_start_after_the_end_is_refused_unless_it_is_a_season_of_one_year():
    with pytest.raises(raysim.InputError, match="not before"):
        load_weather(raysim.Scene(weather={"start": "2021-11-01", "end": "2021-02-28"}))
    two_years = pd.concat([FRAME, FRAME.shift(365, freq="D")])
    with pytest.raises(raysim.InputError, match="with their years"):
        load(two_years, label="middle", start="11-01", end="02-28")
