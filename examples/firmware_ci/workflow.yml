# Did this pull request make the firmware worse? Copy to .github/workflows/firmware.yml.
name: firmware
on: pull_request
permissions:
  contents: read

jobs:
  accuracy:
    runs-on: ubuntu-latest
    env:
      CARDIOLET_DATA: ${{ github.workspace }}/.databases
      DATABASE: mitdb
      # Choose by DS1 alone, and DS2 stays fit for reporting.
      OPTIONS: --records DS1 --leads 0
      LIMITS: --tolerance 0.3 --tolerance s.*=2 --require qrs.se=99 --require qrs.pp=99
    steps:
      - uses: actions/checkout@v4
      - uses: actions/checkout@v4
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          path: .before
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - name: Install
        run: pip install . pytest

      # Saved at once, and not when the job ends, so that a red run keeps its download too.
      - id: databases
        uses: actions/cache/restore@v4
        with:
          path: .databases
          key: physionet-${{ env.DATABASE }}
      - name: Fetch the database
        if: steps.databases.outputs.cache-hit != 'true'
        run: cardiolet fetch "$DATABASE"
      - if: steps.databases.outputs.cache-hit != 'true'
        uses: actions/cache/save@v4
        with:
          path: .databases
          key: physionet-${{ env.DATABASE }}

      - name: Score the firmware as it was
        run: cardiolet evaluate "$DATABASE" $OPTIONS --firmware .before/firmware --json results/before.json
      - name: Compare the firmware as it is
        run: |
          set -o noglob
          cardiolet evaluate "$DATABASE" $OPTIONS --firmware firmware --json results/after.json \
            --compare results/before.json $LIMITS \
            --junit results/accuracy.xml --markdown results/accuracy.md
      - name: Test the alarms
        if: ${{ !cancelled() }}
        run: pytest examples/firmware_ci --firmware=firmware --junit-xml=results/alarms.xml

      - name: Show the tables
        if: ${{ !cancelled() && hashFiles('results/accuracy.md') }}
        run: cat results/accuracy.md >> "$GITHUB_STEP_SUMMARY"
      - name: Keep the results, with strips of the beats that changed
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: results
          path: results
