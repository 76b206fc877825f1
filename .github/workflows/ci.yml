name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          # A test builds earlier releases from git history.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      # The tests fetch MongoDB, and other versions of the servers, with it.
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
