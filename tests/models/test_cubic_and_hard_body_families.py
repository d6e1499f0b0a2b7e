import pytest

from tests.models.suite import FIRST_HALF, Suite


@pytest.fixture(params=FIRST_HALF, scope="module")
def name(request):
    return request.param


class TestModel(Suite):
    pass
