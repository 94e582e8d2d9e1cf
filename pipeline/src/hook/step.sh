#!/bin/sh
# Sourced before each custom command. In a build that larder did not start, it gives the shell a
# host that keeps to the lock, and fails the command if that host had to refuse something.
# shellcheck disable=SC2154 # the paths are set above as the file is written
if [ ! -e "${LARDER_SESSION-}/socket" ] && [ -x "$_larder_program" ]; then
  _larder_settings=$("$_larder_program" hook "$_larder_state" attach --shell $$) || exit
  eval "$_larder_settings"
  trap '"$_larder_program" hook "$_larder_state" detach >/dev/null || exit 1' EXIT
fi
