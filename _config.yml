# `varlib book` executes the notebooks with papermill, then gives them to Jupyter Book with this file.
title: Neural Value at Risk
author: the Neural Value at Risk contributors
copyright: "2026"

# The repository's address, such as https://github.com/OWNER/NAME. This is the only place to set it.
# While it is empty the book has no link to a repository or to Binder.
repository:
  url: ""
  branch: main

execute:
  execute_notebooks: "off"

exclude_patterns: [_static]
bibtex_bibfiles: [references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]
  myst_url_schemes: [http, https, mailto, cite]

html:
  favicon: _static/favicon.svg

latex:
  use_jupyterbook_latex: false

sphinx:
  recursive_update: true
  config:
    # Jupyter Book's own list, less Thebe, which needs a network and breaks a script on every page.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_exercise
      - sphinx_external_toc
      - sphinx_multitoc_numbering
      - sphinx_togglebutton
      - sphinx-mathjax-offline
      - sphinxcontrib.bibtex
      - varlib.publishing.site
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    default_role: code
    html_context: {default_mode: auto}
    html_show_search_summary: false  # summaries need a server, and the book also opens from disk
    myst_heading_anchors: 3
    napoleon_attr_annotations: false
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
    html_theme_options:
      navbar_persistent: []
      use_download_button: false
      use_fullscreen_button: false
