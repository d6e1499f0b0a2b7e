import pytest

from tests.models.suite import SECOND_HALF, Suite


@pytest.fixture(params=SECOND_HALF, scope="module")
def name(request):
    return request.param


class TestModel(Suite):
    pass
