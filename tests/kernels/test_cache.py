import pytest

from raysim_kernels import cache


@pytest.fixture(autouse=True)
def forget_the_folder():
    cache.cache_folder.cache_clear()
    yield
    cache.cache_folder.cache_clear()


def test_the_folder_is_named_for_the_source(tmp_path, monkeypatch):
    monkeypatch.setenv("RAYSIM_CACHE_DIR", str(tmp_path))
    assert cache.cache_folder() == tmp_path / f"kernels-{cache.source_hash()}"


def test_a_home_that_cannot_be_written_falls_back_to_a_lasting_temporary_folder(
    tmp_path, monkeypatch
):
    (tmp_path / "file").touch()
    for variable in ("RAYSIM_CACHE_DIR", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(
        cache.platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "file" / "x"
    )
    monkeypatch.setattr(cache.tempfile, "gettempdir", lambda: str(tmp_path))
    assert cache.cache_folder().parent.name.startswith("raysim-cache-")
    assert cache.cache_folder().parent.parent == tmp_path
