"""Checks a CycloneDX file and an SPDX file with each format's own library."""

import json
import sys
from pathlib import Path

from cyclonedx.schema import SchemaVersion
from cyclonedx.validation.json import JsonStrictValidator
from packageurl import PackageURL
from spdx_tools.spdx.parser.json.json_parser import parse_from_file
from spdx_tools.spdx.validation.document_validator import validate_full_spdx_document

cyclonedx, spdx = sys.argv[1:]
text = Path(cyclonedx).read_text(encoding="utf-8")
problems = [JsonStrictValidator(SchemaVersion.V1_6).validate_str(text)]
problems += validate_full_spdx_document(parse_from_file(spdx))
for component in json.loads(text)["components"]:
    if "purl" in component:
        PackageURL.from_string(component["purl"])
sys.exit("\n".join(str(problem) for problem in problems if problem) or None)
