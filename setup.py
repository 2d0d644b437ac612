"""The one build step that pyproject.toml cannot state."""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithVega(build_py):
    """Bundling the report's chart library takes about as long as a whole run, so it is done once, here."""

    def run(self) -> None:
        import vl_convert

        super().run()
        package = Path("publish") if self.editable_mode else Path(self.build_lib, "parityflow", "publish")
        (package / "page" / "vega.bundle").write_bytes(vl_convert.javascript_bundle().encode())


setup(cmdclass={"build_py": BuildWithVega})
