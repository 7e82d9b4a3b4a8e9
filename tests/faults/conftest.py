import pytest

pytest.register_assert_rewrite("tests.faults.load")


@pytest.fixture
def outside(request, tmp_path):
    from tests.outside import Outside

    with Outside(tmp_path, request.config.clean_environment) as outside:
        yield outside
