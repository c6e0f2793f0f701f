name: Nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  shard:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: target
          key: target-${{ hashFiles('Cargo.lock', 'Cargo.toml') }}
      - run: ci/nightly shard ${{ matrix.shard }}/${{ strategy.job-total }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: shard-${{ matrix.shard }}
          path: holdfast-out/shards
          overwrite: true
          retention-days: 2

  # This job has the verdict. It also runs when a shard failed or never reported.
  merge:
    needs: shard
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache/restore@v4
        with:
          path: target
          key: target-${{ hashFiles('Cargo.lock', 'Cargo.toml') }}
      - uses: actions/download-artifact@v4
        with:
          pattern: shard-*
          merge-multiple: true
          path: holdfast-out/shards
      # The baseline is the last night that passed, since only then is this cache saved.
      - uses: actions/cache@v4
        with:
          path: |
            holdfast-out/nightly/suite.json
            holdfast-out/nightly/.holdfast-files
          key: baseline-${{ github.run_id }}
          restore-keys: baseline-
      - run: ci/nightly merge
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: nightly
          path: holdfast-out/nightly
          overwrite: true

  long:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v4
      - run: ci/nightly long

  fuzz:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: ci/fuzz
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: fuzz-seeds
          path: fuzz/seeds
