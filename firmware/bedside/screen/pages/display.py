"""How the traces are drawn."""

from bedside.screen.pages.form import Form, setting_rows


class Traces(Form):
    title = "Gain and speed"
    rows = setting_rows("display")


page = Traces
