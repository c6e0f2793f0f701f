# Runs suite.toml on GitHub Actions. To turn it on, move this file into .github/workflows/ and set
# the repository variable HOLDFAST_DEB to the URL of your copy of holdfast's Debian package.
#
# Any other CI needs only the same two `run` steps. The suite exits with 0 if it passes, 1 if it
# fails, 2 for bad input and 3 if it could not tell, and writes holdfast-out/suite/junit.xml.
name: holdfast

on: [push, pull_request]

permissions:
  contents: read

jobs:
  suite:
    runs-on: ubuntu-latest
    container: debian:12
    steps:
      - uses: actions/checkout@v4
      - name: Install holdfast
        env:
          HOLDFAST_DEB: ${{ vars.HOLDFAST_DEB }}
          DEBIAN_FRONTEND: noninteractive
        run: |
          apt-get update
          apt-get install --yes ca-certificates curl
          curl --fail --location --output /tmp/holdfast.deb "${HOLDFAST_DEB:?set this repository variable}"
          apt-get install --yes --no-install-recommends /tmp/holdfast.deb
      # If suite.toml is not at the top of the repository, give its path.
      - run: holdfast suite suite.toml --label "$GITHUB_SHA"
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: holdfast
          path: holdfast-out/suite
