"""The analyst's private folder: one settings file and one ledger, for any number of studies."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

import platformdirs
import typer
from pydantic import Field, ValidationError

from hushcast_client.errors import LedgerError
from hushcast_client.ledger.storage import Ledger
from hushcast_client.limits.plan import Limits
from hushcast_client.names import listed
from hushcast_client.network.connection import Connection
from hushcast_client.true_values.reporter import Reporter
from hushcast_shared.errors import InputError
from hushcast_shared.private_file import write_private
from hushcast_shared.terms import StrictMessage

_FORMAT = 1

HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home",
        envvar="HUSHCAST_CLIENT_HOME",
        metavar="FOLDER",
        help="Where the settings and the ledger are kept, if not in your user's data folder.",
    ),
]
StudyOption = Annotated[
    str | None, typer.Option("--study", metavar="ID", help="Which study, if you joined several.")
]


class Membership(StrictMessage):
    url: str
    token: str = Field(repr=False)
    max_mu: float = 1.0
    sensitivity: float | None = None
    ca_file: str | None = None
    allow_http: bool = False


class Settings(StrictMessage):
    """Unknown fields are refused, since one may be a misspelt limit."""

    format: Annotated[int, Field(le=_FORMAT)] = _FORMAT
    budget: float | None = None
    studies: dict[str, Membership] = {}

    def choose(self, study: str | None) -> str:
        if study is None and len(self.studies) == 1:
            (study,) = self.studies
        if study is None or study not in self.studies:
            raise InputError(f"Name one of your studies with --study: {listed(self.studies)}.")
        return study

    @contextmanager
    def reporter(self, study: str, ledger: Ledger) -> Iterator[Reporter]:
        member = self.studies[study]
        limits = Limits(member.max_mu, self.budget, member.sensitivity)
        verify = member.ca_file or True
        with closing(
            Connection(member.url, study, member.token, allow_http=member.allow_http, verify=verify)
        ) as connection:
            yield Reporter(connection, ledger, limits)


@dataclass(frozen=True)
class Home:
    folder: Path

    @classmethod
    def at(cls, folder: Path | None) -> Self:
        default = platformdirs.user_data_path("hushcast-client", appauthor=False)
        return cls((folder or default).expanduser().absolute())

    @property
    def settings_path(self) -> Path:
        return self.folder / "settings.json"

    @property
    def ledger_path(self) -> Path:
        return self.folder / "ledger.db"

    def settings(self) -> Settings:
        try:
            return Settings.model_validate_json(self.settings_path.read_bytes())
        except FileNotFoundError:
            return Settings()
        except ValidationError as error:
            # Pydantic's own message would quote the file, token and all.
            place = ".".join(map(str, error.errors()[0]["loc"])) or "its JSON"
        raise InputError(
            f"{self.settings_path} is damaged or from a newer Hushcast (see {place}). Mend it, "
            "upgrade, or remove it and join again. Keep the ledger."
        )

    def save(self, settings: Settings) -> None:
        write_private(self.settings_path, settings.model_dump_json(indent=2) + "\n", replace=True)

    def ledger(self) -> Ledger:
        """The ledger, which is made only before the first join."""
        if self.settings_path.exists() and not (
            self.ledger_path.exists() and self.ledger_path.stat().st_size
        ):
            raise LedgerError(
                f"The ledger {self.ledger_path} is missing or empty. Restore it from a backup. To "
                f"start afresh, forgetting the budget spent, remove {self.settings_path} and join "
                "again."
            )
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return Ledger(self.ledger_path)

    def joined(self) -> Settings:
        settings = self.settings()
        if not settings.studies:
            raise InputError(
                f"No study has been joined in {self.folder}. Run: hushcast-client join INVITE"
            )
        return settings

    @contextmanager
    def reporter(self, study: str | None) -> Iterator[Reporter]:
        settings = self.joined()
        with settings.reporter(settings.choose(study), self.ledger()) as reporter:
            yield reporter
