"""Prefect's settings, which have to be made before Prefect is imported."""

import os
import re
from pathlib import Path

_DEFAULTS = {
    # This tool sits next to confidential data, so Prefect reports no usage unless the user asks.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # For a flow that is called from Python with no API: on a cold machine Prefect's wait is too short.
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
    # Failures reach the caller as exceptions; Prefect would print a traceback for bad input as well.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


def apply_defaults() -> None:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def api_is_configured() -> bool:
    """Importing Prefect takes seconds, so it is asked only if one of its settings files might say yes."""
    if os.environ.get("PREFECT_API_URL"):
        return True
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    if not any(map(_mentions_an_api, [profiles, Path(".env"), Path("prefect.toml"), Path("pyproject.toml")])):
        return False
    apply_defaults()
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


def _mentions_an_api(path: Path) -> bool:
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return False
    return path.name == "prefect.toml" or bool(re.search(r"PREFECT_API_URL|\[tool\.prefect", text))
