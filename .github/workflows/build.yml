# Untested: it follows the documentation of GitHub Actions, and has never been run.
name: Test and build

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # The oldest Ubuntu, because the app runs only on a C library as new as the one that built it.
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"

      - name: All checks (Linux)
        if: runner.os == 'Linux'
        run: |
          sudo git config --system --add safe.directory '*'
          sudo env "PATH=$PATH" "LD_LIBRARY_PATH=$LD_LIBRARY_PATH" bash .ci/run

      - name: NSIS
        if: runner.os == 'Windows'
        run: command -v makensis || choco install nsis --yes --no-progress

      - name: Test and build
        if: runner.os != 'Linux'
        run: |
          python packaging/bootstrap.py test
          python packaging/bootstrap.py build

      - name: Install, self-test and remove (Windows)
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $folder = "$env:RUNNER_TEMP\nlss"
          Start-Process (Get-Item dist\*-setup.exe).FullName "/S /D=$folder" -Wait
          $test = Start-Process "$folder\nlss-gui.exe" "--self-test" -WorkingDirectory $env:RUNNER_TEMP -Wait -PassThru
          Get-Content "$env:LOCALAPPDATA\nlss-workbench\Logs\self-test.log"
          Start-Process "$folder\uninstall.exe" "/S" -Wait
          if (Test-Path "$folder\nlss-gui.exe") { throw "The uninstaller left the app behind." }
          exit $test.ExitCode

      - name: Self-test (macOS)
        if: runner.os == 'macOS'
        working-directory: ${{ runner.temp }}
        run: '"$GITHUB_WORKSPACE/dist/NLSS Workbench.app/Contents/MacOS/nlss-gui" --self-test'

      - uses: actions/upload-artifact@v7
        with:
          name: nlss-workbench-${{ runner.os }}
          if-no-files-found: error
          path: |
            dist/*.deb
            dist/*.tar.xz
            dist/*-setup.exe
            dist/*.dmg
