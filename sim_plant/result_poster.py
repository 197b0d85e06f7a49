"""Posts the simulated technician's results to the daemon's public API."""

import logging
from contextlib import suppress
from datetime import UTC, datetime

import httpx

from sim_plant.technician import LabReport

log = logging.getLogger(__name__)


def _iso(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).isoformat()


class ResultPoster:
    """With no address it only logs each result, for a person to enter."""

    def __init__(self, url: str | None, token: str | None = None) -> None:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._http = (
            httpx.AsyncClient(
                base_url=f"{url.rstrip('/')}/api/v1", headers=headers, timeout=30, trust_env=False
            )
            if url
            else None
        )
        self._complaint: str | None = None
        self._announced = 0

    async def announce(self, report: LabReport, began_at: float) -> None:
        """Say that its sample has been drawn. That is only a courtesy, so it is not tried twice."""
        if self._http and report.sample > self._announced:
            self._announced = report.sample
            with suppress(httpx.HTTPError):
                body = {"sample_id": f"E-{report.sample}", "drawn_at": _iso(began_at + report.drawn_s)}
                await self._http.post("/samples", json=body)

    async def deliver(self, report: LabReport, began_at: float) -> bool:
        """False if it should be tried again later."""
        sampled_at = _iso(began_at + report.drawn_s)
        if self._http is None:
            log.info(
                "lab result: %s %g %s, sampled %s", report.analyte, report.value, report.unit, sampled_at
            )
            return True
        body = {
            "sampled_at": sampled_at,
            "value": report.value,
            "unit": report.unit,
            "analyte": report.analyte,
        }
        try:
            answer = await self._http.post("/lab-results", json=body | {"sample_id": f"E-{report.sample}"})
            if answer.status_code == 422:
                log.warning("the daemon refused a result: %s", answer.json()["detail"])
                return True
            result = answer.raise_for_status().json()
            if result["status"] == "queried" and report.stands_by_it:
                (await self._http.post(f"/lab-results/{result['id']}/confirm")).raise_for_status()
        except (httpx.HTTPError, ValueError, KeyError) as error:
            if (complaint := str(error).partition("\n")[0]) != self._complaint:
                log.warning("a result has to wait: %s", complaint)
            self._complaint = complaint
            return False
        self._complaint = None
        return True

    async def aclose(self) -> None:
        if self._http:
            await self._http.aclose()
