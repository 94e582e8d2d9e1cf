#!/usr/bin/env bash
# The steps of action.yml.
set -euo pipefail

prefix=$RUNNER_TEMP/larder

case $1 in
prepare)
  echo "LARDER_STORE=$RUNNER_TEMP/larder-store" >>"$GITHUB_ENV"
  echo "$prefix/bin" >>"$GITHUB_PATH"
  # An action is downloaded without its repository, so its files must tell which version it is.
  cd "$GITHUB_ACTION_PATH"
  digest=$(find . \( -name .git -o -name target \) -prune -o -type f -print | LC_ALL=C sort |
    git hash-object --no-filters --stdin-paths | git hash-object --stdin)
  echo "digest=$digest" >>"$GITHUB_OUTPUT"
  ;;
install)
  if [[ -n $WHEEL ]]; then
    python3 -m pip install --no-index --target "$prefix" -- "$WHEEL"
  elif [[ ! -d $prefix/bin ]]; then
    cargo install --locked --root "$prefix" --path "$GITHUB_ACTION_PATH"
  fi
  ;;
esac
