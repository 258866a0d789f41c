"""What every page has: its cut, and links that keep it."""

from typing import Any
from urllib.parse import urlencode

from events import clock
from ledger.api import Ledger, LineKey
from ledger.market.cut import Cut, CutOptions
from ledger.reports.html import templates


def render(template: str, **content: Any) -> str:
    return templates("ledger.pages").get_template(template).render(**content)


class Page:
    """Knows the cut, so that every link on the page keeps it."""

    def __init__(self, ledger: Ledger, cut: Cut | None, path: str, **own: str | None) -> None:
        assert cut
        self.viewer, self.cut, self.path = ledger.viewer, cut, path
        self.own = {name: value for name, value in own.items() if value}

    @property
    def pinned(self) -> CutOptions:
        return {"as_of": clock.iso(self.cut.as_of), "seq": self.cut.seq}

    def link(self, path: str, **parameters: object) -> str:
        given = {**self.pinned, **parameters}
        return (
            f"{path}?{urlencode({name: value for name, value in given.items() if value not in (None, '')})}"
        )

    def line_link(self, key: LineKey) -> str:
        path = f"/days/{clock.trading_day(key.start)}/line"
        return self.link(
            path, party=key.party, charge=key.charge, resource=key.resource, start=clock.iso(key.start)
        )

    def at(self, as_of: int) -> str:
        return self.link(self.path, **self.own, as_of=clock.iso(as_of))

    @property
    def latest(self) -> str:
        return self.link(self.path, **self.own, as_of=None, seq=None).removesuffix("?")

    @property
    def as_of_field(self) -> str:
        return clock.iso(self.cut.as_of)[: len("2024-07-11T18:00:00")]

    def render(self, template: str, **content: Any) -> str:
        return render(template, page=self, **content)
