#!/bin/sh
# Runs under Wine the Windows program whose name this script has. scripts/test-windows links it.

# Wine's drive Z: is the root directory.
for name in LARDER_STORE LARDER_MACHINE_CONFIG LARDER_CONDA_FORGE XDG_CONFIG_HOME XDG_CACHE_HOME \
  SSL_CERT_FILE GIT_SSL_CAINFO CURL_CA_BUNDLE NETRC CMAKE_PREFIX_PATH; do
  value=$(printenv "$name") || continue
  case $value in
  /*) export "$name=Z:$value" ;;
  esac
done
export WINEHOME="Z:$HOME"
# Wine would look for its server there.
unset TMPDIR
# Given only a name, Wine would start a second process, which would get the signals.
case ${0##*/} in
larder) exec wine "$WINE_LARDER" "$@" ;;
*) exec wine "${0##*/}.exe" "$@" ;;
esac
