import pytest

from tests.needs import SWITCH, need_modules, need_program


@pytest.mark.parametrize(
    "need", [lambda: need_modules("absent"), lambda: need_program("absent", "its-package")]
)
@pytest.mark.parametrize(("value", "outcome"), [("", pytest.skip), ("1", pytest.fail)])
def test_what_is_missing_skips_or_fails(monkeypatch, need, value, outcome):
    monkeypatch.setenv(SWITCH, value)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="absent is") as caught:
        need()
    assert caught.type is outcome.Exception
