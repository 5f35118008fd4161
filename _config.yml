title: epibook
author: the epibook authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, build, dist, node_modules, epibook, tests, tools, README.md, "**.ipynb_checkpoints"]

execute:
  execute_notebooks: force  # the cache would miss changes in epibook/
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [dollarmath, amsmath, colon_fence]

html:
  home_page_in_navbar: true
  extra_footer: These are teaching models. They are not advice on health policy.

sphinx:
  extra_extensions: [sphinx-mathjax-offline, epibook.book]
  config:
    myst_heading_anchors: 3
    html_show_copyright: false
    autodoc_typehints: none
    autodoc_member_order: bysource
    html_context: {default_mode: auto}
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
    nb_execution_show_tb: true
    # The explorer's own HTML stands in for the widget, which would load scripts from outside.
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides:
      - [html, application/vnd.jupyter.widget-view+json, null]
