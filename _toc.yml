format: jb-book
root: book/index
parts:
  - caption: The findings
    chapters:
      - file: book/scorecard
  - caption: Foundations
    numbered: 1
    chapters:
      - file: notebooks/value_at_risk
      - file: notebooks/data
  - caption: Regime networks
    numbered: 1
    chapters:
      - file: notebooks/regimes
      - file: notebooks/arimond_initialisation
      - file: notebooks/arimond_balance
      - file: notebooks/arimond_data_size
      - file: notebooks/arimond_robustness
      - file: notebooks/arimond_2020
      - file: notebooks/arimond_why
  - caption: Three other networks
    numbered: 1
    chapters:
      - file: notebooks/deepvar_currencies
      - file: notebooks/deepvar_portfolios
      - file: notebooks/karlsson_mdn
      - file: notebooks/basturk_forecasts
      - file: notebooks/basturk_neurons
  - caption: All models together
    numbered: 1
    chapters:
      - file: notebooks/contest
      - file: notebooks/pooled
      - file: book/advice
  - caption: The course
    chapters:
      - file: book/course/syllabus
      - file: book/course/capstone_brief
      - file: book/course/capstone_example
      - file: book/course/teaching
  - caption: Guides
    chapters:
      - file: book/guides/install
      - file: book/guides/rerun
      - file: book/guides/own-data
      - file: book/guides/pooled
      - file: book/guides/own-model
      - file: book/guides/cluster
      - file: book/guides/publish
  - caption: Reference
    chapters:
      - file: book/engine
      - file: book/reference/api
      - file: book/reference/tests
      - file: book/reference/commands
      - file: book/reference/store
      - file: book/reference/data
      - file: book/reference/glossary
      - file: book/reference/bibliography
      - file: book/reference/status
