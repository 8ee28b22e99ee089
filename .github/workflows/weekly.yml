# The checks that are too slow for every push. Each is a target of the Makefile.
name: Weekly

on:
  schedule:
    - cron: "23 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    name: make ${{ matrix.target }}
    runs-on: ubuntu-24.04
    timeout-minutes: 300
    strategy:
      fail-fast: false
      matrix:
        target: [test-long, test-manual, test-lowest, sweep, soak, mutants-by-hand, mutants-at-random]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last is the default. A long test runs the others.
          python-version: |
            3.13
            3.12
            3.11
          cache: pip
          cache-dependency-path: constraints.txt
      - run: .ci/run ${{ matrix.target }}
