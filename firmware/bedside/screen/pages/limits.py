"""The alarm limits."""

from bedside.screen.pages.form import Form, setting_rows


class Limits(Form):
    title = "Alarm limits"
    rows = setting_rows("limits")


page = Limits
