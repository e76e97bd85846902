"""What pyproject.toml cannot say: the compiled kernels, and shipping configs/ inside the wheel."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# Modules named *_kernel.py are Cython too, in pure-Python mode. Fused multiply-add stays off so that a seed gives the
# same cycle on x86 and ARM.
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]
kernels = [
    Extension(".".join(path.with_suffix("").parts), [path.as_posix()], extra_compile_args=FLAGS)
    for path in sorted([*Path("planner").rglob("*_kernel.py"), *Path("planner").rglob("*.pyx")])
]
config_folders = [f"padhop_configs.{path.name}" for path in Path("configs").iterdir() if path.name[0].isalpha()]

setup(
    packages=[*find_packages(include=["planner*", "mavlink_export*", "padhop*"]), "padhop_configs", *config_folders],
    package_dir={"padhop_configs": "configs"},
    package_data={"": ["py.typed", "*.pyi", "*.toml", "*.csv", "*.param", "*.service", "*.html", "*.css", "*.js"]},
    ext_modules=cythonize(kernels, build_dir="build", language_level=3),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
