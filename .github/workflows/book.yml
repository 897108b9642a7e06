# Tests every push, and publishes main to GitHub Pages (Settings > Pages > Source: GitHub Actions).
# This workflow has not been run on GitHub. Tests that need the original data files skip here.
name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0  # tests/released takes the earlier releases from the history
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: sudo apt-get update && sudo apt-get install -y poppler-utils
      - run: make book
      - run: make test
        env:
          VBGTOOLS_BROWSER: google-chrome
      - run: make lowest
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  colab:  # the explorers, on the old versions that Colab has
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install --editable . --requirement tests/teaching/colab.txt
      - run: pytest tests/teaching/test_colab.py tests/teaching/test_explore.py

  publish:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
