"""The beat clusters of one lead, commonest first, each with its average QRS complex."""

from micropython import const

from bedside.screen import theme
from bedside.screen.pages.sheet import FIRST_ROW, Sheet
from monitor.classify.shape import QRS, QRS_POINTS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from framebuf import FrameBuffer

_TILES = const(6)
_WIDTH = const(102)
_HEIGHT = const(54)
_NAMES = {"N": "Normal", "S": "Early", "V": "PVC", "F": "Fusion", "/": "Paced"}


class Clusters(Sheet):
    period_s = 5
    _lead = _first = _count = 0

    def labels(self) -> tuple:
        leads = len(self.screen.loop.monitor.traces)
        return "Back", "Lead" if leads > 1 else "", "More" if self._count > _TILES else "", ""

    def press(self, number: int) -> None:
        if number == 3:
            self._lead = (self._lead + 1) % len(self.screen.loop.monitor.traces)
        self._first = self._first + _TILES if number == 4 else 0

    def paint(self) -> "Iterator[None]":
        self.title = "Beat families in lead " + self.screen.loop.config.settings.lead_name(
            self._lead
        )
        return super().paint()

    def body(self) -> "Iterator[None]":
        clusters = self.screen.loop.monitor.labeller.extractors[self._lead].clusters
        members = sorted(clusters.members, key=lambda cluster: -cluster.share)
        self._count = len(members)
        self._first = self._first if self._first < len(members) else 0
        total = max(sum(cluster.share for cluster in members), 1)
        members = members[self._first : self._first + _TILES]
        shapes = [cluster.template.points[QRS : QRS + QRS_POINTS] for cluster in members]
        self._span = max(
            [max(shape) - min(shape) for shape in shapes] + [250]
        )  # One scale for all.
        for tile in range(_TILES):
            x, y = 4 + tile % 3 * 105, FIRST_ROW + tile // 3 * 86
            name = share = detail = ""
            paper, self._colour, self._shape = theme.BLACK, theme.GREY, None
            if tile < len(members):
                cluster, self._shape, paper = members[tile], shapes[tile], theme.PANEL
                label = "N" if cluster is clusters.normal else cluster.label
                self._colour = theme.GREEN if label == "N" else theme.for_label(label)
                name = " %s %d" % (_NAMES.get(label, "Other"), cluster.number % 1000)
                share = "%d%% " % ((100 * cluster.share + total // 2) // total)
                tenths = (max(self._shape) - min(self._shape) + 25) // 50
                detail = "%d ms  %d.%d mV" % (
                    cluster.width_q4 * 25 // 144,
                    tenths // 10,
                    tenths % 10,
                )
            yield from self.write((x, y, 66, 15), name, self._colour, 0, paper)
            yield from self.write((x + 66, y, 36, 15), share, theme.WHITE, theme.RIGHT, paper)
            yield from self.screen.canvas.area(x, y + 15, _WIDTH, _HEIGHT, paper, self._paint)
            box = (x, y + 15 + _HEIGHT, _WIDTH, 14)
            yield from self.write(box, detail, theme.GREY, theme.CENTRE, paper)

    def _paint(self, frame: "FrameBuffer", first: int, count: int) -> None:
        shape = self._shape
        if not shape:
            return
        middle = (max(shape) + min(shape)) // 2
        for index in range(max((first - 11) // 3, 1), min((first + count) // 3, QRS_POINTS)):
            at = 10 + 3 * index - first
            start, end = [
                _HEIGHT // 2 - (point - middle) * (_HEIGHT - 6) // self._span
                for point in shape[index - 1 : index + 1]
            ]
            frame.line(start, at - 3, end, at, self._colour)
            frame.line(start - 1, at - 3, end - 1, at, self._colour)


page = Clusters
