"""The backtest of a user's own file, and the report on it.

`own` makes a `Result` from a file, with the models in `menu`. `text` prints it, and `folder` saves
it beside an HTML report, which papermill makes from `report.ipynb`.
"""
