name: Set up larder
description: Puts larder on PATH, and keeps its store between runs.

inputs:
  wheel:
    description: The path or URL of one of larder's wheels. Without it, larder is compiled once and cached.
    default: ''
  lockfile:
    description: The lock, whose digest names the cache.
    default: larder.lock

runs:
  using: composite
  steps:
    - id: source
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/.github/action.sh" prepare
    - if: inputs.wheel == ''
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/larder
        key: larder-program-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.digest }}
    - shell: bash
      env:
        WHEEL: ${{ inputs.wheel }}
      run: bash "$GITHUB_ACTION_PATH/.github/action.sh" install
    - uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/larder-store
        key: larder-store-${{ runner.os }}-${{ hashFiles(inputs.lockfile) }}
        restore-keys: larder-store-${{ runner.os }}-
