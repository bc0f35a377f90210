"""A bench run's results, for programs and for people."""

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from knitbrake.bench.runner import Bench, Result
from shared_calc import VERSION


def summary(bench: Bench, results: list[Result]) -> dict[str, Any]:
    """A run passes if something ran and nothing failed. What was skipped is listed apart."""
    ran = [result for result in results if not result.skipped]
    passed = sum(result.passed for result in ran)
    return {
        "name": bench.design.file.name,
        "target": bench.target.name,
        "interpreter": bench.target.interpreter,
        "evidence": bench.target.evidence,
        "table": bench.checksum,
        "passed": 0 < passed == len(ran),
        "counts": {"passed": passed, "failed": len(ran) - passed, "skipped": len(results) - len(ran)},
        "scenarios": [
            {
                "name": result.name,
                "passed": result.passed,
                "failures": result.failures,
                "stops": [{k: v for k, v in asdict(stop).items() if k != "curve"} for stop in result.stops],
            }
            for result in ran
        ],
        "skipped": [{"name": result.name, "reason": result.skipped} for result in results if result.skipped],
    }


def junit_xml(bench: Bench, results: list[Result]) -> bytes:
    run = summary(bench, results)
    root = ElementTree.Element("testsuites")
    counts = {"tests": len(results), "failures": run["counts"]["failed"], "skipped": run["counts"]["skipped"]}
    suite = ElementTree.SubElement(
        root, "testsuite", {key: str(n) for key, n in counts.items()}, name=run["name"]
    )
    properties = ElementTree.SubElement(suite, "properties")
    for key in ("target", "interpreter", "evidence", "table"):
        ElementTree.SubElement(properties, "property", name=key, value=run[key])
    for result in results:
        case = ElementTree.SubElement(
            suite, "testcase", classname="knitbrake.hil", name=result.name, time=f"{result.seconds:.2f}"
        )
        if result.failures:
            text = "".join(char for char in "\n".join(result.failures) if char.isprintable() or char == "\n")
            ElementTree.SubElement(case, "failure", message=text.split("\n")[0]).text = text
        elif result.skipped:
            ElementTree.SubElement(case, "skipped", message=result.skipped)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def html_page(bench: Bench, results: list[Result]) -> str:
    """One file, with its plots drawn in it."""
    import jinja2

    source = (Path(__file__).parent / "templates" / "report.html").read_text(encoding="utf-8")
    made = datetime.now().astimezone().isoformat(" ", "minutes")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(run=summary(bench, results), results=results, made=made, version=VERSION)
