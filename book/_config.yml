title: Conformal spherical splines
author: the csplines developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, handouts, student]
execute:
  execute_notebooks: "off"  # papermill has run them
bibtex_bibfiles: [references.bib]
parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]
html:
  home_page_in_navbar: true
  favicon: _static/favicon.svg
sphinx:
  config:
    # Jupyter Book's usual list, less thebe, whose script fails in the browser.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_multitoc_numbering
      - sphinxcontrib.bibtex
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - csplines.book.docstrings
    language: en
    mathjax_path: vendor/tex-svg-full.js  # copied from a package when the site is built
    mathjax3_config:
      options: {enableMenu: false}
    nb_render_markdown_format: myst
    nb_merge_streams: true
    myst_heading_anchors: 3
    bibtex_reference_style: author_year
    math_numfig: true
    numfig_secnum_depth: 1
    viewcode_line_numbers: true
    autodoc_member_order: bysource
    autodoc_typehints: none
    toc_object_entries_show_parents: hide
    napoleon_use_ivar: true
    html_copy_source: false
    html_use_index: false
    html_domain_indices: false
    html_context: {default_mode: light}
    html_theme_options:
      use_download_button: false
      use_fullscreen_button: false
      launch_buttons: {}
      navbar_persistent: []
      article_header_end: []
