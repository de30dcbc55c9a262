import ast
import copy
import pickle
from collections import Counter
from pathlib import Path

import emcpost
from emcpost.findings import as_finding, blocks, caution, note, told_once


def test_each_code_is_told_once_at_its_gravest_level():
    found = told_once(
        [
            note("c", "how"),
            caution("b", "low", "Raise it.").about("L"),
            caution("b", "low", "Raise it.").about("N"),
            caution("a", "odd"),
            blocks("a", "wrong", "Mend it."),
        ]
    )
    assert [each.to_dict() for each in found] == [
        {"code": "a", "level": "blocks", "text": "odd; wrong", "cure": "Mend it."},
        {"code": "b", "level": "caution", "text": "L, N: low", "cure": "Raise it."},
        {"code": "c", "level": "note", "text": "how", "cure": ""},
    ]


def test_a_finding_is_text_to_a_program_and_survives_a_copy():
    finding = blocks("a", "wrong", "Mend it.").about("L")
    assert "; ".join([finding]) == "L: wrong. Mend it."
    for copied in (pickle.loads(pickle.dumps(finding)), copy.deepcopy(finding), as_finding(finding)):
        assert copied.to_dict() == finding.to_dict()
    assert as_finding("bare").level == "caution"


def test_no_class_name_stands_for_two_things():
    names = Counter(
        node.name
        for path in Path(emcpost.__file__).parent.rglob("*.py")
        if "simulators" not in path.parts
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []
