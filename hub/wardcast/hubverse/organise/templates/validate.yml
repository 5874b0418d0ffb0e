name: Validate submissions

on:
  pull_request:
    paths: ["model-output/**", "model-metadata/**"]

permissions:
  contents: read

jobs:
  validate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 2
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      # Set the repository's variable WARDCAST to what pip should install, such as git+ and the address of a clone.
      - run: python -I -m pip install "${WARDCAST:?Set the variable WARDCAST in the settings of the repository}"
        env:
          WARDCAST: ${{ vars.WARDCAST }}
      - name: Check each file that the pull request adds or changes
        shell: bash
        run: |
          git diff -z --name-only --diff-filter=d HEAD^1 HEAD -- model-output model-metadata ':!*README.md' |
            xargs -0 -r -n 1 wardcast validate --submitted-at now
