"""The editor without a browser. Places are cells of its grid."""

from blockwerk.catalog import load
from blockwerk.cli.check import station_warnings
from blockwerk.editor import orders
from blockwerk.editor.drawing import middle
from blockwerk.editor.session import Session


class Desk(Session):
    def do(self, verb, **values):
        return orders.carry_out(self, orders.Order({"do": verb, **values}))

    def touch(self, tool, *cells):
        return [self.do(tool, at=list(middle(cell))) for cell in cells][-1]

    def lay(self, *cells):
        for start, cell in zip((None, *cells), cells, strict=False):
            self.do("track", at=list(middle(cell)), **{"from": start and list(middle(start))})

    def set(self, piece, **values):
        for key, value in values.items():
            piece = self.do("set", piece=piece, key=key, value=value)

    @property
    def runs(self):
        return self.station.sheet.data["tracks"]["runs"]

    def saved(self):
        self.save()
        installation = load(self.source.path)
        assert station_warnings(installation) == []
        return installation
