"""How the traces are drawn."""

from bedside.screen.pages.form import Form


class Traces(Form):
    title = "Gain and speed"
    rows = (
        (
            "display_gain",
            "Gain",
            1,
            {25: "2.5 mm/mV", 50: "5 mm/mV", 100: "10 mm/mV", 200: "20 mm/mV"},
        ),
        ("display_speed", "Sweep", 1, {25: "6.25 mm/s", 50: "12.5 mm/s", 100: "25 mm/s"}),
        ("display_filter", "Filter", 1, {"monitor": "0.9-30 Hz", "st": "0.04-100 Hz"}),
        ("mains", "Mains", 1, "%d Hz"),
    )


page = Traces
