"""A file as a response. Its name is ours, and never the text that a user sent."""

import re

from fastapi import Response

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
    "toml": "application/toml",
}
# The report carries its scripts inline. The sandbox keeps them from our cookies and routes.
_SELF_CONTAINED = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; "
    "form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)


def download(content: str | bytes, stem: str, format: str, *, save: bool = False) -> Response:
    """A browser shows JSON and HTML, unless `save` is set."""
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", stem)[:80]
    how = "inline" if format in ("json", "html") and not save else "attachment"
    headers = {"Content-Disposition": f'{how}; filename="{name}.{format}"'}
    if format == "html":
        headers["Content-Security-Policy"] = _SELF_CONTAINED
    return Response(content, headers=headers, media_type=MEDIA_TYPES[format])
