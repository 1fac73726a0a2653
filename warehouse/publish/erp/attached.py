"""The exports that are written with every plan."""

from dataclasses import dataclass, field

from stockplan.result import Plan
from stockplan.settings.parse import Settings
from warehouse.publish.erp.export import export, file_name

NOTES_FILE = "export-notes.txt"


@dataclass
class Attached:
    """Files by name, a sentence for each that could not be made, and those with warnings."""

    files: dict[str, bytes] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    warned: list[str] = field(default_factory=list)


def attached_exports(plan: Plan, settings: Settings) -> Attached:
    made, notes = Attached(), []
    for system in dict.fromkeys(settings["exports"]):
        name = file_name(system)
        try:
            result = export(plan, settings.as_dict(), system, settings["export_location"])
        except Exception as error:  # whatever it is, it is not worth a finished plan
            made.failures.append(f"{name} was not written: {error}")
            notes.append(made.failures[-1])
            continue
        made.files[name] = result.data
        notes.append("\n".join([name, *result.sentences()]))
        if result.warnings:
            made.warned.append(name)
    made.files[NOTES_FILE] = ("\n\n".join(notes) + "\n").encode()
    return made
