"""Plain help text, whole and in sections. Drawing it with rich would double its time."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from .._records.errors import InputError
from .terminal import with_flags


class Commands(TyperGroup):
    """Lists each command with the whole of its summary, wrapped rather than cut off."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        summaries = [(n, (c.help or "").partition("\n\n")[0]) for n, c in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl([(name, " ".join(text.split())) for name, text in summaries])


class Sectioned(TyperCommand):
    """Lists each option under its `rich_help_panel`, and names its flags when it refuses."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if (record := parameter.get_help_record(ctx)) is not None:
                heading = getattr(parameter, "rich_help_panel", None)
                heading = heading or f"{parameter.param_type_name.title()}s"
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            flags = {flag for parameter in self.params for flag in parameter.opts}
            raise InputError(with_flags(str(error), flags)) from None
