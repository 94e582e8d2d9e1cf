#!/bin/sh
# Sourced before each custom command, in the shell that goes on to run the command.
# shellcheck disable=SC2154 # the paths are set above as the file is written

# In a build that larder did not start, join the host that keeps the build to the lock. That takes no
# process, and nor does the end of a command that has not used its session. See build_host.rs.
if [ ! -e "${LARDER_SESSION-}/socket" ] && [ ! -e "${LARDER_BUILD_HOST-}/socket" ]; then
  if [ -x "$_larder_program" ] || _larder_program=$(command -v larder); then
    _larder_join=$_larder_state/join-$PPID.sh
    # shellcheck disable=SC1090 # the host writes it
    if ! { [ -O "$_larder_join" ] && . "$_larder_join"; }; then
      "$_larder_program" hook "$_larder_state" share "$PPID" && . "$_larder_join" || exit
    fi
    # The line's next command reads this file again, and so sets the paths back.
    _larder_host=$_larder_program _larder_session=$LARDER_SESSION
    # The command fails if the host had to refuse something.
    trap '[ ! -e "$_larder_session" ] && [ ! -e "$_larder_session.git" ] ||
      "$_larder_host" hook "$_larder_state" detach >/dev/null || exit 1' EXIT
  else
    echo "warning: the larder that configured this build is gone, and none is on PATH, so what" \
      "this command downloads is not checked against the lock" >&2
  fi
fi

# _larder_guard REACH CEILING SOURCE BINARY [STAMPS NAME] keeps git inside a dependency. See
# git_guard.rs. A step of the ExternalProject NAME may run in any directory, but its output is a
# stamp in a directory called STAMPS.
# shellcheck disable=SC2317 # git_guard.sh calls it
_larder_guard() {
  _larder_place=$PWD
  if [ $# -gt 4 ]; then
    case /${_larder_output-} in
    */"$5"/"$6"-* | */"$5"/*/"$6"-*) _larder_place=$3 ;;
    esac
  fi
  case $_larder_place/ in
  "$3"/* | "$4"/*)
    unset GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE
    _larder_is_dependency=yes
    ;;
  "$2"/?*) [ "$1" = always ] || return 0 ;;
  *) [ "$1" != inside ] || return 0 ;;
  esac
  case :${GIT_CEILING_DIRECTORIES-}: in
  *:"$2":*) ;;
  *) export GIT_CEILING_DIRECTORIES="$2${GIT_CEILING_DIRECTORIES:+:$GIT_CEILING_DIRECTORIES}" ;;
  esac
}
_larder_is_dependency=
# shellcheck disable=SC1091 # each configure writes it
[ ! -f "$_larder_state/git_guard.sh" ] || . "$_larder_state/git_guard.sh"

# larder looks at a dependency's copy before and after each of that dependency's commands.
if [ -n "$_larder_is_dependency" ] && [ ! -e "${LARDER_SESSION-}/socket" ] &&
  [ -e "${LARDER_BUILD_HOST-}/socket" ]; then
  [ -x "$_larder_program" ] || _larder_program=larder
  LARDER_COMMAND_DIRECTORY=$PWD "$_larder_program" hook "$_larder_state" open || exit
fi
# This tells larder which dependencies may have written into their own sources.
if [ -d "${LARDER_SESSION-}" ]; then
  printf '%s\000%s\000' "$_larder_state" "$PWD" >>"$LARDER_SESSION/steps"
fi

# shellcheck disable=SC1091 # larder writes it
[ ! -e "$_larder_state/make-signs" ] || . "$_larder_state/make_signs.sh"
