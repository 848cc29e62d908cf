"""Read a list of hospitals."""

from dataclasses import dataclass

from hushcast_shared.tables import FileFormat, Source, id_key, open_table

_COLUMNS = ("site", "hospital", "expert", "hospital_pk", "name", "id")


@dataclass(frozen=True)
class Hospital:
    name: str
    """What the hospital reports under."""
    display_name: str | None = None
    region: str | None = None
    contact: str | None = None


@dataclass(frozen=True)
class HospitalList:
    hospitals: tuple[Hospital, ...]
    understood: tuple[str, ...]
    """The columns and the hospitals that were read, to show before anything is created."""
    notes: tuple[str, ...]
    """What was left out, merged or inferred."""

    @property
    def names(self) -> list[str]:
        return [hospital.name for hospital in self.hospitals]


def read_hospitals(source: Source, form: FileFormat | None = None) -> HospitalList:
    """Each hospital once, however often and however it is spelled."""
    columns = (form.site_column,) if form and form.site_column else _COLUMNS
    table = open_table(source, *((column,) for column in columns), form=form)
    names: dict[str, str] = {}
    notes = list(table.notes)
    for row in table:
        name = row.text(table.layout[0])
        first = names.setdefault(key := id_key(name), name)
        if first != name:
            dropped, names[key] = sorted((name, first), key=len)
            notes.append(f"A name is spelled two ways and counts once: {dropped} is {names[key]}.")
    understood = f"{table.name}: {len(names):,} hospitals, from column {table.layout[0]}."
    return HospitalList(tuple(map(Hospital, names.values())), (understood,), tuple(notes))
