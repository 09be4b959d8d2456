title: Beyond R₀
author: The Beyond R₀ contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: ["*.md", ".*", _build, _ext, benchmarks, binder, dist, src, tests, tools]

# "inline" runs every cell on every build, and lets the prose quote the kernel through {eval}.
execute:
  execute_notebooks: inline
  timeout: 300
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, substitution]

bibtex_bibfiles: [references.bib]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents: { targetname: beyond-r0.tex }

sphinx:
  extra_extensions:
    - sphinx_proof
    - sphinx_exercise
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
  local_extensions: { bookext: _ext }
  recursive_update: true
  config:
    language: en
    bibtex_default_style: book
    bibtex_reference_style: book
    nb_eval_name_regex: ".+"
    nb_execution_raise_on_error: true
    nb_render_markdown_format: myst
    proof_title_format: "%t"
    html_context: { default_mode: auto }
    html_theme_options:
      # Without this the menu button does nothing on a phone, and wide screens get two search bars.
      navbar_persistent: []
      home_page_in_toc: true
