"""The HTTP application: its routers, behind the gate."""

from fastapi import FastAPI
from starlette.types import ASGIApp

from daemon.api import (
    alarms,
    control,
    exports,
    imports,
    lab,
    monitoring,
    overview,
    pages,
    programme,
    records,
    sample_results,
    sessions,
    trends,
)
from daemon.api.context import ApiContext
from daemon.api.gate import Gate
from daemon.api.problems import Problem, answer_refusals
from daemon.api.status_cache import StatusCache
from daemon.release import VERSION
from daemon.service.service import Service
from daemon.service.tokens import Tokens

ROUTERS = (
    overview.router,
    sessions.router,
    lab.router,
    sample_results.router,
    imports.router,
    control.router,
    programme.router,
    alarms.router,
    records.router,
    trends.router,
    exports.router,
)


class _Api(FastAPI):
    def openapi(self) -> dict[str, object]:
        """The gate checks tokens, so no route declares them."""
        schema = super().openapi()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}]
        schema["paths"]["/healthz"]["get"]["security"] = []
        return schema


def create_app(service: Service, status: StatusCache, tokens: Tokens | None) -> ASGIApp:
    app = _Api(
        title="digesterd",
        version=VERSION,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        responses={
            "4XX": {"model": Problem, "description": "Refused"},
            507: {"model": Problem, "description": "The journal cannot be written"},
        },
    )
    app.state.context = context = ApiContext(service, status, tokens)
    for router in ROUTERS:
        app.include_router(router, prefix="/api/v1")
    app.include_router(monitoring.router)
    app.include_router(pages.router)
    answer_refusals(app)
    return Gate(app, tokens, context.codes, pages.sign_in, context.last_stop)
