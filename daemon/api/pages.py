"""The console's pages. They are static, and know only the public API."""

import base64
import hashlib
import re
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse, HTMLResponse

from daemon.errors import NotFound

router = APIRouter(include_in_schema=False)

FOLDER = Path(__file__).parents[1] / "console"
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_ASSETS = {
    file.relative_to(FOLDER).as_posix(): file for file in FOLDER.rglob("*") if file.suffix in _MEDIA_TYPES
}


@router.get("/")
async def console() -> FileResponse:
    return FileResponse(FOLDER / "index.html")


@router.get("/docs")
async def api_reference() -> FileResponse:
    return FileResponse(FOLDER / "reference.html")


@router.get("/console/plotly.min.js")
async def chart_library() -> FileResponse:
    """A wheel brings its own copy. In a checkout it is plotly's, which is costly to import and only found."""
    file = FOLDER / "plotly.min.js"
    if not file.exists():
        package = find_spec("plotly")
        if package is None or package.origin is None:
            raise NotFound("charts need the plotly package, which is not installed")
        file = Path(package.origin).parent / "package_data" / file.name
    return FileResponse(file, 200, {"Cache-Control": "private, max-age=604800"}, _MEDIA_TYPES[".js"])


@router.get("/console/{name:path}")
async def asset(name: str) -> FileResponse:
    if name not in _ASSETS:
        raise NotFound("the console has no such file")
    return FileResponse(_ASSETS[name], media_type=_MEDIA_TYPES[_ASSETS[name].suffix])


def _sign_in_page() -> HTMLResponse:
    """Without a token a browser can fetch nothing else, so the script is inline, and allowed by its hash."""
    page = (FOLDER / "sign-in.html").read_text("utf-8")
    (script,) = re.findall(r'<script type="module">(.*?)</script>', page, re.DOTALL)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return HTMLResponse(page, 401, {"Content-Security-Policy": policy, "WWW-Authenticate": "Bearer"})


sign_in = _sign_in_page()
