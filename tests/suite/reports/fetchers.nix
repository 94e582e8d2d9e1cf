# Stand-ins for the four functions of nixpkgs that an export calls, made of this machine's programs.
# They are fixed-output derivations, as the real ones are, so Nix itself checks the hashes.
let
  run = name: attributes: script: derivation (attributes // {
    inherit name;
    system = builtins.currentSystem;
    builder = "/bin/sh";
    args = [ "-ec" script ];
    PATH = builtins.getEnv "PATH";
  });
  fixed = name: outputHashMode: outputHash: attributes:
    run name (attributes // { inherit outputHash outputHashMode; });
  download = ''for url in $urls; do curl -gfsS "$url" -o file && break; done'';
in
{
  fetchurl =
    { name, hash, url ? null, urls ? [ url ], recursiveHash ? false, downloadToTemp ? false, postFetch ? "" }:
    fixed name (if recursiveHash then "recursive" else "flat") hash { inherit urls; } ''
      ${download}
      ${if downloadToTemp then "downloadedFile=file" else "mv file $out"}
      ${postFetch}
    '';

  fetchzip = { name, hash, extension, stripRoot, url ? null, urls ? [ url ] }:
    fixed name "recursive" hash { inherit urls; } ''
      ${download}
      mkdir unpacked
      ${if extension == "zip" then "unzip -q file -d" else "tar -xf file -C"} unpacked
      mv unpacked${if stripRoot then "/*" else ""} $out
      chmod 755 $out
    '';

  fetchgit = { name, hash, url, rev, fetchSubmodules, postFetch ? "" }:
    fixed name "recursive" hash { inherit url rev; } ''
      git clone -q "$url" $out
      git -C $out checkout -q $rev
      ${if fetchSubmodules then "git -C $out submodule -q update --init --recursive" else ""}
      find $out -name .git -prune -exec rm -rf {} +
      ${postFetch}
    '';

  linkFarm = name: entries:
    let
      quote = text: "'${builtins.replaceStrings [ "'" ] [ "'\\''" ] text}'";
      link = { name, path }: ''
        mkdir -p "$(dirname $out/${quote name})"
        ln -s ${path} $out/${quote name}
      '';
    in
    run name { } (builtins.concatStringsSep "" (map link entries));
}
