"""`/metrics`, in Prometheus's text format. Requests are counted for each server apart."""

import time
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from events import clock
from ledger.service.endpoint import Call, Endpoint
from ledger.web.requests import schema, shared_ledger

_MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BUCKETS_SECONDS = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = own = CollectorRegistry()
        self.head = Gauge("gridledger_head_seq", "The seq of the log's last event.", registry=own)
        self.feed_age = Gauge(
            "gridledger_feed_age_seconds",
            "Time since a feed's last fact was recorded.",
            ["feed"],
            registry=own,
        )
        self.requests = Counter(
            "gridledger_requests", "Requests answered.", ["method", "route", "status"], registry=own
        )
        self.seconds = Histogram(
            "gridledger_request_duration_seconds",
            "Time taken to answer.",
            ["method", "route"],
            registry=own,
            buckets=_BUCKETS_SECONDS,
        )


class Counting:
    """A request is counted under its route's pattern, so that no caller's text becomes a label."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, status = time.perf_counter(), 500

        async def note_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, note_status)
        finally:
            method = scope["method"] if scope.get("method") in HTTPMethod.__members__ else "other"
            route = getattr(scope.get("route"), "path", "other")
            self._metrics.requests.labels(method, route, status).inc()
            self._metrics.seconds.labels(method, route).observe(time.perf_counter() - began)


async def _scrape(call: Call) -> Response:
    metrics: Metrics = call.request.app.state.metrics
    head, recorded_at = await shared_ledger(call.request).arrivals()
    metrics.head.set(head.seq)
    for feed, at in recorded_at.items():
        metrics.feed_age.labels(feed).set(max(0, clock.now() - at) / clock.SECOND)
    return Response(generate_latest(metrics.registry), media_type=_MEDIA_TYPE)


ENDPOINT = Endpoint(
    "GET", "/metrics", "The head, each feed's age, and requests.", ("read",), schema(), _scrape, "text/plain"
)
