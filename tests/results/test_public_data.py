"""RAYSIM_TEST_DATA decides whether a test of a public data file runs, skips or fails."""

import pytest

from helpers import ROOT, shared

# Both are caught, since a skip that escaped would leave the test looking green.
OUTCOMES = (pytest.skip.Exception, pytest.fail.Exception)


def path_or_outcome(name):
    try:
        return shared(name)
    except OUTCOMES as outcome:
        return outcome


def test_with_no_folder_named_a_test_skips_and_names_the_variable(monkeypatch):
    monkeypatch.delenv("RAYSIM_TEST_DATA", raising=False)
    outcome = path_or_outcome("year.epw")
    assert isinstance(outcome, pytest.skip.Exception)
    assert "RAYSIM_TEST_DATA" in outcome.msg


@pytest.mark.parametrize("folder", [".", "no such folder"])
def test_with_a_folder_named_a_missing_file_fails(monkeypatch, tmp_path, folder):
    monkeypatch.setenv("RAYSIM_TEST_DATA", str(tmp_path / folder))
    outcome = path_or_outcome("year.epw")
    assert isinstance(outcome, pytest.fail.Exception)
    assert str(tmp_path / folder / "year.epw") in outcome.msg


def test_a_file_is_found_in_the_folder_named(monkeypatch, tmp_path):
    (tmp_path / "year.epw").touch()
    monkeypatch.setenv("RAYSIM_TEST_DATA", str(tmp_path))
    assert path_or_outcome("year.epw") == tmp_path / "year.epw"


def test_a_relative_folder_counts_from_the_root_of_the_repository(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RAYSIM_TEST_DATA", "scenes")
    assert path_or_outcome("sheds.toml") == ROOT / "scenes" / "sheds.toml"
