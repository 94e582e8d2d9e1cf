LARDER_UNPACKDIR = "${@d.getVar('UNPACKDIR') or d.getVar('WORKDIR')}"
LARDER_SOURCES = "${LARDER_UNPACKDIR}/larder-sources"
EXTRA_OECMAKE += "-C ${LARDER_SOURCES}/larder.cmake"

do_unpack[cleandirs] += "${LARDER_UNPACKDIR}/larder-parts ${LARDER_SOURCES}"
do_unpack[postfuncs] += "larder_assemble"

python larder_assemble() {
    import base64
    from pathlib import Path
    from urllib.parse import unquote

    def place(path):
        place = Path(d.getVar("LARDER_SOURCES"), unquote(path))
        place.parent.mkdir(parents=True, exist_ok=True)
        return place

    for part in (d.getVar("LARDER_PARTS") or "").split():
        name, what, path = part.split(":")
        source = Path(d.getVar("LARDER_UNPACKDIR"), "larder-parts", name)
        if what == "child":
            (source,) = (child for child in source.iterdir() if child.name != ".DS_Store")
        source.rename(place(path))

    for file in d.getVar("LARDER_FILES").split():
        path, text = file.split(":")
        place(path).write_bytes(base64.b64decode(text))
}
