from glob import glob
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "geotde_ros"
manifest = ElementTree.parse("package.xml")

setup(
    name=NAME,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    maintainer=manifest.findtext("maintainer"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "*/*.json", "geometry/presets/*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*")),
    ],
    python_requires=">=3.10",
    install_requires=["numpy>=1.21", "scipy>=1.8", "pyyaml", "tqdm"],
    extras_require={
        "files": ["soundfile", "rosbags>=0.11"],
        "live": ["pyalsaaudio>=0.10"],
        "plot": ["matplotlib"],
        "evaluate": ["pyroomacoustics", "matplotlib", "soundfile", "pystoi", "pocketsphinx"],
        "test": ["pytest"],  # tells colcon which runner to use
    },
    entry_points={
        "console_scripts": [
            f"geotde = {NAME}.cli.main:main",
            f"localizer = {NAME}.ros.run:localizer",
            f"capture = {NAME}.ros.run:capture",
            f"triangulator = {NAME}.ros.run:triangulator",
            f"player = {NAME}.ros.run:player",
        ]
    },
)
