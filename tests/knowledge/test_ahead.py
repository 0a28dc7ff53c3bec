import pytest

from heliotest.knowledge.ahead import ahead


def test_an_error_comes_after_the_items_before_it():
    items = ahead(6 // number for number in (1, 2, 3, 0))
    assert [next(items) for _ in range(3)] == [6, 3, 2]
    with pytest.raises(ZeroDivisionError):
        next(items)
