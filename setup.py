"""What pyproject.toml cannot state: the packages of the mapped folders, and one build step."""

from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

# These top-level folders install inside parityflow, so that no package called `config` lands in a user's environment.
MAPPED = ("config", "flows", "schemas", "transforms")
PACKAGES = [
    *find_packages(include=["parityflow", "parityflow.*"]),
    *(f"parityflow.{name}" for name in find_packages(include=[p for top in MAPPED for p in (top, f"{top}.*")])),
]


class BuildWithVega(build_py):
    """Bundling the report's chart library takes about as long as a whole run, so it is done once, here."""

    def run(self) -> None:
        import vl_convert

        super().run()
        package = Path("." if self.editable_mode else self.build_lib, "parityflow", "publish", "report")
        (package / "page" / "vega.bundle").write_bytes(vl_convert.javascript_bundle().encode())


setup(
    packages=PACKAGES,
    package_dir={"parityflow": "parityflow", **{f"parityflow.{top}": top for top in MAPPED}},
    cmdclass={"build_py": BuildWithVega},
)
