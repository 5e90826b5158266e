import pytest

from geotde_ros.cli.main import main


@pytest.fixture
def geotde(capsys):
    """Runs the command; returns its status, output and error output."""

    def run(*arguments):
        status = main([str(each) for each in arguments])
        return status, *capsys.readouterr()

    return run
