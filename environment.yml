# For conda and Binder. A test holds this list against pyproject.toml.
name: vbgtools
channels:
  - conda-forge
dependencies:
  - python=3.12  # Binder reads only this form, and ignores >=
  - matplotlib>=3.8.4
  - nlopt>=2.9
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pooch>=1.8
  - scipy>=1.13
  - tqdm>=4.66
  - xlrd>=2.0
  - ipywidgets>=8.1
  - jupyter-book>=1.0.4,<2
  - jupyterlab>=4.2
  - sympy>=1.13
  - pip
  - pip:
      - sphinx-mathjax-offline>=0.0.2
      - --editable .
