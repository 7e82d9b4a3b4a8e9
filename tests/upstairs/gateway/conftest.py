import pytest

pytest.register_assert_rewrite("tests.upstairs.gateway.client")


@pytest.fixture
def fix(quoted):
    """Logs a user on, through a gateway's line in this process, with a client that was written for 0.2.0."""
    from tests.upstairs.gateway.dialled import Dialled

    def log_on(name, **options):
        return Dialled(name, quoted.keys[name], released=True).log_on(**options)

    return log_on


@pytest.fixture
def oms(quoted):
    """Likewise, with a client that knows the standard dictionary."""
    from tests.upstairs.gateway.dialled import Dialled

    def log_on(name, more="", version="FIX.4.4"):
        return Dialled(name, quoted.keys[name], version=version).log_on(more)

    return log_on


@pytest.fixture(params=["FIX.4.4", "FIX.4.2"])
def version(request):
    return request.param
