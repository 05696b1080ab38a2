"""Includes point one way."""
import re

from harness import ROOT

MAY_INCLUDE = {
    "lib/base": ["lib/base"],
    "lib/info": ["lib/base", "lib/signal", "lib/info"],
    "lib": ["lib"],
    "drivers": ["drivers", "lib"],
    "daemon": ["daemon", "drivers", "lib"],
    "client": ["client", "lib"],
}


def sources(layer):
    return sorted((ROOT / layer).rglob("*.[ch]"))


def test_each_layer_includes_only_what_lies_below_it():
    for layer, allowed in MAY_INCLUDE.items():
        assert sources(layer)
        for source in sources(layer):
            for header in re.findall(r'^#include "(.*\.h)"', source.read_text(), re.M):
                assert any(header.startswith(below + "/") for below in allowed), (source, header)


def test_the_estimators_know_nothing_of_files_sockets_or_json():
    for source in sources("lib/info"):
        assert not re.search(r"#include .(zmq|jansson|fcntl|lib/base/(fs|json))",
                             source.read_text())


def test_library_code_never_prints():
    for source in sources("lib") + sources("drivers"):
        assert not re.search(r"\b(printf|puts|perror)\(|[^/]\bstd(out|err)\b",
                             source.read_text()), source
