#!/bin/sh
# Stands in for cmake, and adds larder's hook to a configure or a script.
# shellcheck disable=SC2154 # the paths are set above as the file is written
case ${1-} in
-E | --build | --install | --open | --workflow | --find-package | --version | --help*) ;;
*) [ ! -x "$_larder_program" ] || exec "$_larder_program" hook "$_larder_state" cmake -- "$@" ;;
esac
exec "$_larder_cmake" "$@"
