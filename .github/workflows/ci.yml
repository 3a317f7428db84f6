name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # some tests run the commit of the release
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"  # as in the stand-in image of the container test
      - run: .ci/run
