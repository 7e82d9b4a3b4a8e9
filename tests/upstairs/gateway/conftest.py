import pytest

pytest.register_assert_rewrite("tests.upstairs.gateway.client")


@pytest.fixture
def fix(quoted):
    """Logs a user on, through a gateway's line in this process."""
    from tests.upstairs.gateway.dialled import Dialled

    def log_on(name, **options):
        return Dialled(name, quoted.keys[name]).log_on(**options)

    return log_on
