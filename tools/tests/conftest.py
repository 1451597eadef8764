import pytest

from common import external_data


@pytest.fixture
def external():
    folder = external_data()
    if folder is None:
        pytest.skip("FISSURA_EXTERNAL_DATA is not set")
    return folder


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    if folder := external_data():
        monkeypatch.setenv("FISSURA_EXTERNAL_DATA", str(folder))
    monkeypatch.chdir(tmp_path)
