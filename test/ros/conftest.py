import importlib.util
import os

import pytest

if importlib.util.find_spec("rclpy") is None:
    pytest.skip("needs ROS 2: run through scripts/env", allow_module_level=True)

# Shared memory only, on a domain of our own: nothing leaves this machine or meets a robot.
os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "SHM"
os.environ["RMW_IMPLEMENTATION"] = "rmw_fastrtps_cpp"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
for name in ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session")
def ros():
    import rclpy

    rclpy.init()
    yield
    rclpy.try_shutdown()


@pytest.fixture
def robots(ros, tmp_path):
    """Makes `Robot`s; afterwards each node must exit with 0 and no traceback."""
    from robot import Robot

    made = []

    def make(**options):
        made.append(Robot(tmp_path, **options))
        return made[-1]

    yield make
    endings = [robot.close() for robot in made]
    for status, log in endings:
        assert status == 0, log
        assert "Traceback" not in log
        assert "internal error" not in log


@pytest.fixture
def robot(robots):
    return robots()
